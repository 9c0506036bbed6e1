"""The states that are kicked: ground states by a search, and thermal ones by cooling."""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.methods import METHODS, automatic_method
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import Symmetries, reverses
from ipepsrun._core.processes.ground import Ground
from ipepsrun._core.processes.spectrum import Spectrum
from ipepsrun._core.processes.thermal import Thermal
from ipepsrun._core.solvers.ground.solver import GroundSolver
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.solvers.solver import FixedSolver, Solver
from ipepsrun._core.states.local_values import LocalValues

_LOOSEST = 1e-3  # the tolerance of a state, however loose that of its correlation is
_ASYMMETRY = 1e-3  # of the tolerance; divided by the kick, it is still a small part of that
_MOST_ITERATIONS = 1000
_OPEN = {"momentum": None, "ansatz": None}  # the state does not need the cell of the wave


class Background(NamedTuple):
    start: Start
    loss: float = 0.0  # the amplitude lost in cooling, or the root of the variance of the energy
    is_suspect: bool = False  # its own run has found it to be in the wrong phase, or between two
    is_even: bool = False  # under a flip of all spins that keeps H, and reverses the operator


_Found = tuple[Background, LocalValues]


def admixture(start: Start, model: Model) -> float:
    """The amplitude of excited states in a ground state, on one site."""
    return float(start.variance**0.5 / (model.weight(0.0) or 1.0))


@dataclass
class Equilibrium:
    """It gives the state at any D. A stored one serves for all that are not above its own."""

    process: Spectrum
    settings: Settings
    _ground_states: dict[int, _Found] = field(default_factory=dict)

    def at(self, bond: int, step: float) -> Background:
        """Ask for the largest D first, as a search finds the smaller ones on its way."""
        process, found = self.process, self._ground_states
        keys, settings = {**process.keys, **_OPEN}, self._settings(bond)
        stored = process.start.state.bond_dimension if process.has_stored_start else 0
        if stored and (process.beta is not None or bond <= stored):
            background, values = Background(process.start), process.start.values(process.model)
        elif process.beta is not None:
            background, values = _cooled(Thermal.from_keys(keys), settings, process.beta, step)
        else:
            if bond > max(found, default=0):
                ground = Ground.from_keys(keys)
                name = ground.model, keys["initial"], repr(settings)
                found |= _searched(_Search(name, ground, settings))
            background, values = found[max((b for b in found if b <= bond), default=min(found))]
        return background._replace(is_even=self._is_even(values))

    def _settings(self, bond: int) -> Settings:
        method = METHODS[automatic_method(self.process.model.lattice)]()
        tolerance = min(self.settings.tolerance, _LOOSEST)
        return replace(self.settings, D=bond, method=method, tolerance=tolerance)

    def _is_even(self, values: LocalValues) -> bool:
        """What it lacks of that would be taken for a signal."""
        operator, allowed = self.process.operator, _ASYMMETRY * self.settings.tolerance
        for flip in Symmetries.of(values.model).flips:
            legs = "as,bS,ct,dT,ksStT->kabcd"
            flipped = np.einsum(legs, flip, flip, flip, flip, values.matrices, optimize=True)
            is_kept = values.distance(LocalValues(flipped, values.model)) <= allowed
            if is_kept and reverses(flip, operator):
                return True
        return False


@dataclass(frozen=True)
class _Search:
    name: tuple[Model, object, str]  # all that its result depends on
    ground: Ground = field(compare=False)
    settings: Settings = field(compare=False)


@lru_cache(maxsize=4)
def _searched(search: _Search) -> dict[int, _Found]:
    """By D. The momenta that one process works on share it."""
    bond, found = search.settings.D, {}
    solver = GroundSolver(search.ground, search.settings, bond, None)
    for _ in range(_MOST_ITERATIONS):
        if solver.finished_bond:
            found[solver.finished_bond] = _result(solver, 0.0)
        if solver.finished_bond >= bond:
            return found
        solver.advance(0.0, 1.0)
    background, values = _result(solver, 0.0)
    return found | {bond: (background._replace(is_suspect=True), values)}


def _cooled(thermal: Thermal, settings: Settings, beta: float, step: float) -> _Found:
    """The gates of a purification are those of dβ/2."""
    solver, count = FixedSolver(thermal, settings), ceil(beta / (2 * step) - 1e-6)
    for number in range(count):
        solver.advance(number * beta / count, beta / count)
    return _result(solver, beta)


def _result(solver: Solver, at: float) -> _Found:
    finding, process = solver.examine(at), solver.process
    measurement, losses, verdict = finding
    variance = max(solver.own_columns(finding).get("energy_variance", 0), 0)
    start = Start.measured(measurement, 0.0, process.model, is_thermal=process.is_in_equilibrium)
    start = replace(start, variance=variance)
    loss = losses.amplitude + admixture(start, process.model)
    return Background(start, loss, verdict.overruled), measurement.values
