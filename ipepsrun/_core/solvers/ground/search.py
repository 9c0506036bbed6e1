"""The two ways to the best state at one D: by imaginary time, and by the gradient."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np

from ipepsrun._core.base.linalg import exponential, svd, symmetric_root
from ipepsrun._core.base.snapshot import Snapshot, stored_numbers
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.symmetric_gradient import (
    Boundary,
    EnergyAndGradient,
    energy_and_gradient,
)
from ipepsrun._core.methods.stepping import Stepping
from ipepsrun._core.operators.frame import RotatedFrame
from ipepsrun._core.processes.ground import SymmetricGround
from ipepsrun._core.solvers.ground.descent import Descent
from ipepsrun._core.solvers.ground.ladder import LadderResult
from ipepsrun._core.solvers.observer import Observer
from ipepsrun._core.states.ipeps import IPEPS, symmetrised
from ipepsrun._core.states.local_values import LocalValues

_FIRST_STEP, _SHRINKING = 0.2, 3  # in units of the inverse weight of the terms
_FIRST_STEPS = 10  # in one iteration; they double as the step shrinks
_STAGES, _LONGEST_STAGE = 5, 20  # of iterations at one step
_SLOWEST = 0.9  # the ratio of successive moves that is assumed at worst
_OF_TOLERANCE, _OF_SHIFT = 0.01, 0.02  # what a search may leave undone in the values
_OF_GAIN = 0.003  # and in the energy, of what its D has gained
_WINDOW = 10  # iterations over which the progress of a descent is judged
_FIRST_TIME = 0.5  # that entangles the product state
_UNENTANGLED = 1e-13
_NOISE = 0.1  # of the norm of a tensor, in its new bond states


class Search(ABC):
    """It changes the state of its observer's evolution, which at first is the result `below`."""

    def __init__(self, observer: Observer, below: LadderResult) -> None:
        process, settings, evolution = observer.process, observer.settings, observer.evolution
        assert isinstance(evolution, Stepping)
        self._observer, self._evolution, self._below = observer, evolution, below
        self._bond = settings.D
        self._scale = process.model.weight(0.0) or 1.0
        self._still = _OF_TOLERANCE * settings.tolerance
        self._trail = [below.values]  # of the last iterations

    @abstractmethod
    def iterate(self) -> None: ...

    @abstractmethod
    def review(self, values: LocalValues) -> float | None:
        """Given those of the new state: None to go on, or else what it leaves uncertain in them."""

    def snapshot(self) -> dict[str, Tensor]:
        numbers = stored_numbers({"search_bond": self._bond})
        return numbers | {"memory/trail": np.array([values.matrices for values in self._trail])}

    def restore(self, snapshot: Snapshot) -> None:
        model = self._below.values.model
        self._trail = [LocalValues(matrices, model) for matrices in snapshot["memory/trail"]]


class ImaginaryTimeSearch(Search):
    """Each step is used until the values rest, and shrinks until that makes no difference."""

    _stage = 0  # how often the step has shrunk

    def iterate(self) -> None:
        for _ in range(self._steps):
            self._evolution.apply_gates(0.0, self._step / self._scale)

    def review(self, values: LocalValues) -> float | None:
        trail = self._trail = [*self._trail, values]
        allowed = max(self._still, _OF_SHIFT * values.distance(self._below.values))
        if (left := _left_to_go(trail)) > allowed and len(trail) <= _LONGEST_STAGE:
            return None
        # Its truncations hold the state this far from where imaginary time would take it.
        held_back = self._evolution.record.lost_amplitude / (self._steps * self._step)
        of_the_step = values.distance(trail[0]) / (_SHRINKING - 1)
        self._stage, self._trail = self._stage + 1, [values]
        if self._stage == 1 or (of_the_step > allowed and self._stage < _STAGES):
            return None
        return left + of_the_step + held_back

    def snapshot(self) -> dict[str, Tensor]:
        return super().snapshot() | stored_numbers({"cooling_stage": self._stage})

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._stage = snapshot["memory/cooling_stage"].item()

    @property
    def _step(self) -> float:
        return float(_FIRST_STEP / _SHRINKING**self._stage)

    @property
    def _steps(self) -> int:
        return _FIRST_STEPS << self._stage


class GradientSearch(Search):
    """L-BFGS from the result below, so that a larger D can only lower the energy."""

    _descent: Descent | None = None
    _chi = 0  # of the gradient
    _is_stuck = False

    def iterate(self) -> None:
        chi = max(self._observer.policy.for_gradient(self._bond, self._observer.chi), self._chi)
        objective = partial(_energy, self._frame.bond, chi)
        if self._descent is None:
            self._descent = Descent.starting_at(self._start(), objective)
        elif chi != self._chi:  # its energies cannot be compared with those at another χ
            point = objective(self._descent.site, self._descent.point.boundary)
            self._descent = self._descent.evaluated_as(point)
        after = self._descent.stepped(objective, self._scale)
        self._chi, self._is_stuck, self._descent = chi, after is None, after or self._descent
        site = self._frame.aligned(self._descent.site, self._descent.density)
        self._evolution.state = IPEPS.of(site[:, None])

    def review(self, values: LocalValues) -> float | None:
        assert self._descent
        trail = self._trail = [*self._trail[-_WINDOW:], values]
        moved = values.distance(trail[0])
        if self._is_stuck:
            return values.distance(trail[-2]) if len(trail) > 2 else 0.0
        allowed = _OF_GAIN * (self._below.energy - self._descent.point.energy)
        has_slowed = moved < self._still or self._descent.gain_over(_WINDOW) < allowed
        return moved if len(trail) > _WINDOW and has_slowed else None

    def snapshot(self) -> dict[str, Tensor]:
        descent = self._descent.snapshot() if self._descent else {}
        return super().snapshot() | descent | stored_numbers({"gradient_chi": self._chi})

    def restore(self, snapshot: Snapshot) -> None:
        super().restore(snapshot)
        self._descent = Descent.restored(snapshot)
        self._chi = snapshot["memory/gradient_chi"].item()

    @property
    def _frame(self) -> RotatedFrame:
        assert isinstance(self._observer.process, SymmetricGround)
        return self._observer.process.frame

    def _start(self) -> Tensor:
        site, bond = self._evolution.state.sites[0][:, 0], self._bond
        if site.shape[1] == 1:
            site = _entangled(self._frame, _FIRST_TIME / self._scale, bond)
        is_eigenstate = site.shape[1] == 1
        return site if is_eigenstate else _widened(site, bond)


def _entangled(frame: RotatedFrame, time: float, bond: int) -> Tensor:
    """The product state after one step of imaginary time, in which each bond excites its pair.

    A truncation would not do: around a product state its metric is blind to most directions.
    """
    spin, dim = frame.vector, len(frame.vector)
    gate = exponential(frame.bond.reshape(dim**2, -1), -time)
    pair = (gate @ np.kron(spin, spin)).reshape(dim, dim)
    weights = svd(pair)[1]
    root = symmetric_root(pair, min(int(np.sum(weights > _UNENTANGLED * weights[0])), bond))
    on_leg = contract("Sk,s->Sks", root, spin.conj())
    on_leg[:, 0] += np.vdot(spin, root[:, 0]) * (np.eye(dim) - np.outer(spin, spin.conj()))
    site = spin
    for _ in range(4):
        site = np.tensordot(on_leg, site, 1)  # (spin, new leg, earlier legs)
    return symmetrised(site / norm(site))


def _energy(bond: Tensor, chi: int, site: Tensor, start: Boundary | None) -> EnergyAndGradient:
    return energy_and_gradient(site, bond, chi, start)


def _widened(site: Tensor, bond: int) -> Tensor:
    """With seeded noise in the new bond states: where they are empty, the gradient is zero."""
    if (old := site.shape[1]) >= bond:
        return site
    rng, shape = np.random.default_rng(bond), (len(site), *(bond,) * 4)
    noise = rng.standard_normal(shape)
    noise = symmetrised(noise + 1j * rng.standard_normal(shape) if np.iscomplexobj(site) else noise)
    wide = noise * (_NOISE / norm(noise))
    wide[:, :old, :old, :old, :old] = site / norm(site)
    return wide


def _left_to_go(trail: list[LocalValues]) -> float:
    """How far the values will still move, if each move is the same share of the one before."""
    move = trail[-1].distance(trail[-2])
    before = trail[-2].distance(trail[-3]) if len(trail) > 2 else 0.0
    ratio = min(move / before, _SLOWEST) if before else _SLOWEST
    return move * max(ratio / (1 - ratio), 1)
