"""One start of the search on its own cell, and how far its descent has come.

Energies are per site, and in units of the summed sizes W of the terms.
"""

from dataclasses import asdict, astuple, dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from math import ceil, inf

import numpy as np

from ipepsrun._core.accuracy.variance import energy_variance
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor, real_if_exact
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.environments.gradient.fixed_point import Point
from ipepsrun._core.environments.gradient.strips import PairTerm
from ipepsrun._core.geometry.unit_cell import Pair, UnitCell
from ipepsrun._core.measurement.correlation_length import correlation_length
from ipepsrun._core.measurement.structure_factor import site_densities
from ipepsrun._core.operators.frame import turned_terms
from ipepsrun._core.processes.ground import Ground
from ipepsrun._core.solvers.ground.descent import Descent, Objective
from ipepsrun._core.solvers.ground.tensors import aligned, free_axes, widened
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues

WINDOW = 10  # steps over which the progress of a descent is judged, and that make an iteration
EIGENSTATE = 1e-10  # a smaller variance is lost in rounding
_LEAST_INVERSE_GAP, _MARGIN = 1.5, 2
_NOISE = 0.3  # of the norm of a tensor, in its new bond states
_LAST_STEPS = 2
_CHECK = 1.6  # times the χ of a descent
_LONGEST_STRIDE = {True: 5, False: 50}  # of the sum for the variance: in the plane, on the chain
_STILL_VALID = 0.05  # of the expected miss: a smaller gain leaves the variance as it is


class Stage(IntEnum):
    DESCENDING = 0
    RESTING = 1  # at this D
    DROPPED = 2


@dataclass
class Progress:
    """The numbers that a trial keeps beside its tensors."""

    stage: int = Stage.DESCENDING
    bond: int = 1
    chi: int = 1
    energy: float = inf  # at a larger χ than that of the descent
    iterations: int = 0  # at this D
    gain: float = inf  # in the last of them
    energy_below: float = inf  # at the D before
    floor: float = -inf  # below which the result at the D before has ruled out the exact energy
    variance: float = inf  # as it was last measured
    variance_below: float = inf
    is_measured: bool = False  # the variance is that of the present state
    inverse_gap: float = _LEAST_INVERSE_GAP  # the energy that it has gained for a unit of variance


@dataclass(eq=False)
class Trial:
    name: str
    process: Ground
    state: IPEPS  # in the rotated frame, if it is one symmetric tensor
    goals: Tensor  # the density matrices of the sites of its start
    progress: Progress = field(default_factory=Progress)
    descent: Descent | None = None

    @classmethod
    def starting_at(cls, name: str, process: Ground, state: IPEPS, chi: int) -> "Trial":
        trial = cls(name, process, state.normalised()[0], np.zeros(0))
        trial.progress.chi, trial.progress.bond = chi, state.bond_dimension
        ranges = (np.ptp(np.linalg.eigvalsh(term)) / 2 for term in trial._terms.values())
        # Parts of the terms may cancel, or be constant, so that W overrates their energies.
        reach = sum(ranges) / process.model.cell.size
        trial.progress.inverse_gap = max(_LEAST_INVERSE_GAP, 1 / (reach or 1))
        point = trial._point
        trial.goals, trial.progress.energy = site_densities(point.state, point.env), point.energy
        return trial

    @classmethod
    def restored(cls, snapshot: Snapshot, process: Ground) -> "Trial":
        process = process.on(UnitCell(*map(int, snapshot["cell"])))
        process = replace(process, turn=snapshot.get("turn"))
        progress = Progress(**restored_numbers(snapshot, asdict(Progress())))
        descent = Descent.restored(snapshot) if "descent/moves" in snapshot else None
        name, state = snapshot["name"].tobytes().decode(), IPEPS.from_arrays(snapshot, "state")
        return cls(name, process, state, snapshot["goals"], progress, descent)

    def snapshot(self) -> dict[str, Tensor]:
        arrays = {
            "name": np.frombuffer(self.name.encode(), np.uint8),
            "cell": np.array(astuple(self.process.model.cell)),
            "goals": self.goals,
        }
        arrays |= {} if self.process.turn is None else {"turn": self.process.turn}
        arrays |= self.descent.snapshot() if self.descent else self.state.to_arrays("state")
        return arrays | stored_numbers(asdict(self.progress))

    @property
    def weight(self) -> float:
        return self.process.model.weight(0.0) or 1.0

    @property
    def is_an_eigenstate(self) -> bool:
        return self.progress.is_measured and self.progress.variance < EIGENSTATE

    @property
    def expected_miss(self) -> float:
        """How far its energy is likely to lie above that of the eigenstate which it approaches."""
        return self.progress.variance * self.progress.inverse_gap

    @property
    def largest_miss(self) -> float:
        """A steep slope in the past counts only as far as the result below leaves room for it."""
        progress = self.progress
        room = progress.energy - progress.floor if progress.energy > progress.floor else inf
        least = _MARGIN * _LEAST_INVERSE_GAP * progress.variance
        return max(least, min(_MARGIN * self.expected_miss, room))

    @property
    def unsettled(self) -> float:
        """How far its values may still move at this D: as the root of what a few steps gain."""
        gain = self.descent.gain_over(_LAST_STEPS) if self.descent else 0.0
        return float((abs(gain) * self.progress.inverse_gap) ** 0.5)

    def widen(self, bond: int, policy: ChiPolicy, seed: int) -> None:
        """Begin the descent at the next D. An eigenstate stays as it is."""
        self.measure_variance()
        progress = self.progress
        if self.is_an_eigenstate:
            progress.stage, progress.bond = Stage.RESTING, bond
            return
        noise = min(_NOISE, 2 * progress.variance**0.25)
        env = self.descent.point.env if self.descent and self.state.bond_dimension >= bond else None
        self.state = widened(self.state, self.process.model, bond, noise, seed)
        chi = policy.for_gradient(bond, rough=not self.state.cell.is_symmetric)
        progress.floor = progress.energy - self.largest_miss if self.descent else -inf
        progress.energy_below, progress.variance_below = progress.energy, progress.variance
        progress.stage, progress.bond, progress.chi = Stage.DESCENDING, bond, chi
        progress.iterations, progress.gain, progress.is_measured = 0, inf, False
        descent = Descent.starting_at(self.state, env, self._objective)
        self._accept(descent, descent.point.energy)

    def descend(self, finest_chi: int) -> None:
        """Take the steps of one iteration, and keep them if a larger χ confirms their gain.

        A descent sooner or later finds the errors of its own contraction. Then it goes on at the
        `finest_chi`, or ends.
        """
        assert self.descent
        descent, after, progress = self.descent, None, self.progress
        for _ in range(WINDOW):
            if (after := descent.stepped(self._objective)) is None:
                break
            descent = after
        claimed = self.descent.point.energy - descent.point.energy
        energy = self._checked_energy(descent.point, claimed)
        progress.gain, progress.iterations = (
            max(progress.energy - energy, 0.0),
            progress.iterations + 1,
        )
        if progress.gain:
            self._accept(descent, energy)
        if after is None or progress.gain < claimed / 2:
            progress.gain = 0.0
            self.refine(finest_chi)

    def refine(self, chi: int) -> bool:
        """Go on at a larger χ, if this is one. A small one may have brought the descent to rest."""
        assert self.descent
        if self.progress.chi >= chi:
            return False
        self.progress.chi, self.progress.gain = chi, inf
        descent = self.descent.evaluated_again(self._objective)
        self._accept(descent, self._checked_energy(descent.point, descent.gain_over(1)))
        return True

    def measure_variance(self) -> None:
        if (progress := self.progress).is_measured:
            return
        point, model = self._point, self.process.model
        xi = correlation_length(point.env, Network.norm(point.state), 1e-12).at_chi
        stride = min(max(ceil(xi), 2), _LONGEST_STRIDE[model.lattice.has_loops])
        whole = point.state.on(model.cell), point.env.on(model.cell)
        chi = max(progress.chi, min(ceil(_CHECK * progress.bond**2), 2 * progress.chi), 12)
        is_symmetric = point.state.cell.is_symmetric
        variance = energy_variance(*whole, model, self._terms, stride, chi, is_symmetric)
        progress.variance, progress.is_measured = variance, True
        if progress.variance_below < inf and variance > EIGENSTATE:
            fall = max(progress.variance_below - variance, variance / 4)
            slope = (progress.energy_below - progress.energy) / fall
            progress.inverse_gap = max(progress.inverse_gap, slope)

    def values(self) -> LocalValues:
        point, model = self._point, self.process.model
        state = self.process.dynamics.observed(point.state).on(model.cell)
        return point.env.on(model.cell).local_values(state, replace(model, observables=()))

    def shown(self) -> Point:
        """As a run measures it, with its order turned back to the direction of its start."""
        point, process = self._point, self.process
        state, terms = point.state, list(self._terms.values())
        if axes := free_axes(process.model, terms, np.isrealobj(state.sites[0])):
            state = aligned(state, site_densities(state, point.env), self.goals, axes)
        if process.shows_one_tensor or not state.cell.is_symmetric:
            return point._replace(state=state)
        cell = process.model.cell
        return Point(process.dynamics.observed(state).on(cell), point.env.on(cell), point.energy)

    def drop(self) -> None:
        self.progress.stage, self.descent = Stage.DROPPED, None

    def _accept(self, descent: Descent, energy: float) -> None:
        self.descent, self.state = descent.as_stored(), descent.point.state
        progress = self.progress
        progress.is_measured &= abs(progress.energy - energy) < _STILL_VALID * self.expected_miss
        progress.energy = energy

    def _checked_energy(self, point: Point, gain: float) -> float:
        finer = self._objective._replace(chi=ceil(_CHECK * self.progress.chi))
        return finer.at(point.state, point.env, gain).energy

    @property
    def _point(self) -> Point:
        return self.descent.point if self.descent else self._objective.at(self.state, None, 1e-8)

    @cached_property
    def _terms(self) -> dict[Pair, Tensor]:
        model, turn = self.process.model, self.process.turn
        terms = model.whole_terms if turn is None else turned_terms(model, turn)
        return {pair: real_if_exact(h) / self.weight for pair, h in terms.items() if h.any()}

    @cached_property
    def _pair_terms(self) -> list[PairTerm]:
        """One symmetric tensor has two pairs of each length to a site, and they are alike."""
        if not self.state.cell.is_symmetric:
            return [PairTerm.of(p, h / self.state.cell.size) for p, h in self._terms.items()]
        by_length = {p.squared_length: (Pair(0, p.offset), h) for p, h in self._terms.items()}
        return [PairTerm.of(pair, 2 * term) for pair, term in by_length.values()]

    @property
    def _objective(self) -> Objective:
        return Objective(self._pair_terms, self.progress.chi)
