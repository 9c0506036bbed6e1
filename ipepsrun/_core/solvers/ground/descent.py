"""L-BFGS on the energy, one step at a time, so that it can be stored between any two.

Its first inverse Hessian is that of each site's own metric (arXiv:2511.09546).
scipy's takes no preconditioner, and cannot be stored between two steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve

from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.environments.ctmrg.contractions import site_metric_factors
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.environments.gradient.fixed_point import Gradient, Point, evaluated, gradient
from ipepsrun._core.environments.gradient.strips import PairTerm
from ipepsrun._core.states.ipeps import IPEPS

_MEMORY = 40  # pairs of a move and the change of the gradient
_ARMIJO, _BACKTRACKS = 1e-4, 4
_LONGEST_MOVE = 0.15  # of the norm of the tensors
_FIRST_MOVE = 0.03  # the least without a history, as a start lies close to a saddle
_LEAST_GRADIENT = 1e-3  # in the damping, so that entries which the norm does not see stay small
_DAMPING = 0.1  # of the metric, relative to the gradient
_OF_GAIN, _OF_GRADIENT = 0.05, 0.04  # the errors that the contractions of a step may leave
_ROUGHEST, _FINEST = 1e-4, 1e-11  # tolerances of the CTMRG
_ARRAYS = ("moves", "changes", "energies")


class Objective(NamedTuple):
    """The energy per site, in units of the summed sizes of the terms."""

    terms: Sequence[PairTerm]
    chi: int

    def at(self, state: IPEPS, start: CtmEnvironment | None, gain: float) -> Point:
        """Accurate enough to tell a change by `gain`."""
        tolerance = min(max(_OF_GAIN * gain, _FINEST), _ROUGHEST)
        return evaluated(state, self.terms, start, self.chi, tolerance)

    def slope(self, point: Point, start: Tensor | None = None) -> Gradient:
        found = gradient(point, self.terms, self.chi, _OF_GRADIENT, start)
        return found._replace(vector=point.state.allowed_part(found.vector))


@dataclass(frozen=True)
class Descent:
    point: Point
    slope: Gradient
    moves: Tensor  # (pair, entries)
    changes: Tensor
    energies: Tensor  # after each of its steps

    @classmethod
    def starting_at(
        cls, state: IPEPS, env: CtmEnvironment | None, objective: Objective
    ) -> "Descent":
        point, nothing = objective.at(state, env, 1e-4), state.vector()[None][:0]
        return cls(point, objective.slope(point), nothing, nothing, np.array([point.energy]))

    @classmethod
    def restored(cls, snapshot: Snapshot) -> "Descent":
        state = IPEPS.from_arrays(snapshot, "state")
        env = CtmEnvironment.from_arrays(snapshot, "environment", state.cell)
        assert env
        moves, changes, energies = (snapshot[f"descent/{name}"] for name in _ARRAYS)
        slope = Gradient(snapshot["descent/gradient"], None)
        return cls(Point(state, env, float(energies[-1])), slope, moves, changes, energies)

    def snapshot(self) -> dict[str, Tensor]:
        arrays = {f"descent/{name}": getattr(self, name) for name in _ARRAYS}
        arrays |= self.point.state.to_arrays("state") | self.point.env.to_arrays("environment")
        return arrays | {"descent/gradient": self.slope.vector}

    def as_stored(self) -> "Descent":
        """Without the start of the next gradient, so that a resumed run goes the same way."""
        return replace(self, slope=self.slope._replace(adjoint=None))

    def evaluated_again(self, objective: Objective) -> "Descent":
        """The same descent at another χ, at which its energies are all shifted alike."""
        point = objective.at(self.point.state, self.point.env, self.gain_over(1))
        energies = self.energies - self.point.energy + point.energy
        return replace(self, point=point, slope=objective.slope(point), energies=energies)

    def gain_over(self, steps: int) -> float:
        return float(self.energies[-steps - 1 :][0] - self.energies[-1])

    def stepped(self, objective: Objective) -> "Descent | None":
        """After a line search, or None if not even the plain gradient lowers the energy."""
        state, move = self.point.state, self._direction()
        length = norm(move) / norm(state.vector())
        least = 0.0 if len(self.moves) else _FIRST_MOVE
        move = move * (min(max(length, least), _LONGEST_MOVE) / (length or 1))
        for _ in range(_BACKTRACKS):
            promised = _dot(self.slope.vector, move)
            if not promised < -_FINEST:
                break
            point = objective.at(
                state.with_vector(state.vector() + move), self.point.env, -promised
            )
            gained = point.energy - self.point.energy
            if gained <= _ARMIJO * promised:
                return self._moved(move, point, objective.slope(point, self.slope.adjoint))
            move = move * max(promised / (2 * (promised - gained)), 0.1)
        if not len(self.moves):
            return None
        fresh = replace(self, moves=self.moves[:0], changes=self.changes[:0])
        return fresh.evaluated_again(objective).stepped(objective)

    def _moved(self, move: Tensor, point: Point, slope: Gradient) -> "Descent":
        change, moves, changes = slope.vector - self.slope.vector, self.moves, self.changes
        if _dot(move, change) > 0:
            moves, changes = (
                np.vstack(both)[-_MEMORY:] for both in ((moves, move), (changes, change))
            )
        return Descent(point, slope, moves, changes, np.append(self.energies, point.energy))

    def _direction(self) -> Tensor:
        """The two-loop recursion."""
        preconditioned = self._preconditioner()
        vector, pairs, weights = (
            self.slope.vector,
            [*zip(self.moves, self.changes, strict=True)],
            [],
        )
        for move, change in reversed(pairs):
            weights.append(_dot(move, vector) / _dot(move, change))
            vector = vector - weights[-1] * change
        length = 0.1 * len(self.point.state.sites)
        if pairs:
            length = _dot(*pairs[-1]) / _dot(pairs[-1][1], preconditioned(pairs[-1][1]))
        vector = length * preconditioned(vector)
        for (move, change), weight in zip(pairs, reversed(weights), strict=True):
            vector = vector + (weight - _dot(change, vector) / _dot(move, change)) * move
        return -vector

    def _preconditioner(self) -> Callable[[Tensor], Tensor]:
        """The inverse of the norm network without one site, damped while the gradient is large."""
        state = self.point.state
        damping = _DAMPING * max(norm(self.slope.vector) * norm(state.vector()), _LEAST_GRADIENT)
        factors = site_metric_factors(self.point.env, state, damping)

        def preconditioned(vector: Tensor) -> Tensor:
            parts = zip(state.with_vector(vector).sites, factors, strict=True)
            columns = (cho_solve((L, True), part.reshape(len(part), -1).T) for part, L in parts)
            return state.allowed_part(np.concatenate([part.T.ravel() for part in columns]))

        return preconditioned


def _dot(one: Tensor, other: Tensor) -> float:
    return float(np.vdot(one, other).real)
