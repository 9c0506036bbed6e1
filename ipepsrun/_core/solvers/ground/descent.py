"""L-BFGS on the energy, one iteration at a time, so that each can be a checkpoint.

Its first inverse Hessian is that of the site's own metric (arXiv:2511.09546).
scipy's takes no preconditioner, and cannot be stored between two iterations.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve

from ipepsrun._core.base.linalg import damped_cholesky
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.environments.symmetric_gradient import Boundary, EnergyAndGradient
from ipepsrun._core.states.ipeps import symmetrised

_MEMORY = 30  # pairs of a move and the change of the gradient
_ARMIJO, _BACKTRACKS = 1e-4, 5
_LONGEST_MOVE = 0.15  # of the tensor's norm
_STORED = ("site", "moves", "changes", "energies", "gradient", "metric", "corner", "edge")

Objective = Callable[[Tensor, Boundary | None], EnergyAndGradient]


@dataclass(frozen=True)
class Descent:
    site: Tensor
    point: EnergyAndGradient
    moves: Tensor  # (pair, entries)
    changes: Tensor
    energies: Tensor  # of the last iterations

    @classmethod
    def starting_at(cls, site: Tensor, objective: Objective) -> "Descent":
        nothing = np.zeros((0, site.size), site.dtype)
        point = objective(site, None)
        return cls(site, point, nothing, nothing, np.array([point.energy]))

    @classmethod
    def restored(cls, snapshot: Snapshot) -> "Descent | None":
        if "descent/site" not in snapshot:
            return None
        site, moves, changes, energies, gradient, metric, corner, edge = (
            snapshot[f"descent/{name}"] for name in _STORED
        )
        point = EnergyAndGradient(float(energies[-1]), gradient, metric, Boundary(corner, edge))
        return cls(site, point, moves, changes, energies)

    def snapshot(self) -> dict[str, Tensor]:
        _, gradient, metric, boundary = self.point
        arrays = self.site, self.moves, self.changes, self.energies, gradient, metric, *boundary
        return {f"descent/{name}": array for name, array in zip(_STORED, arrays, strict=True)}

    @property
    def density(self) -> Tensor:
        """The density matrix of one spin."""
        flat = self.site.reshape(len(self.site), -1)
        matrix: Tensor = flat @ self.point.metric.T @ flat.conj().T
        return matrix

    def evaluated_as(self, point: EnergyAndGradient) -> "Descent":
        """The same descent, in another contraction of its state."""
        return replace(self, point=point, energies=self.energies - self.point.energy + point.energy)

    def gain_over(self, iterations: int) -> float:
        return float(self.energies[-iterations - 1 :][0] - self.energies[-1])

    def stepped(self, objective: Objective, scale: float) -> "Descent | None":
        """After a line search, or None if not even the plain gradient lowers the energy.

        `scale` is that of the energy.
        """
        move = self._direction(scale)
        move = move * min(1, _LONGEST_MOVE * norm(self.site) / (norm(move) or 1))
        for _ in range(_BACKTRACKS):
            promised = _dot(self.point.gradient, move)
            if not promised < 0:
                break
            point = objective(self.site + move, self.point.boundary)
            gained = point.energy - self.point.energy
            if gained <= _ARMIJO * promised:
                return self._moved(move, point)
            move = move * max(promised / (2 * (promised - gained)), 0.1)
        fresh = replace(self, moves=self.moves[:0], changes=self.changes[:0])
        return fresh.stepped(objective, scale) if len(self.moves) else None

    def _moved(self, move: Tensor, point: EnergyAndGradient) -> "Descent":
        change, moves, changes = point.gradient - self.point.gradient, self.moves, self.changes
        if _dot(move, change) > 0:
            moves = np.vstack([moves, move.ravel()])[-_MEMORY:]
            changes = np.vstack([changes, change.ravel()])[-_MEMORY:]
        energies = np.append(self.energies, point.energy)[-_MEMORY:]
        return Descent(self.site + move, point, moves, changes, energies)

    def _direction(self, scale: float) -> Tensor:
        """The two-loop recursion."""
        site, gradient = self.site, self.point.gradient
        damping = max(norm(gradient) * norm(site) / scale, 1e-6) * 0.1 / norm(site) ** 2
        factor = damped_cholesky(self.point.metric, damping)

        def preconditioned(vector: Tensor) -> Tensor:
            solved = cho_solve((factor, True), vector.reshape(len(site), -1).T, check_finite=False)
            return symmetrised(solved.T.reshape(site.shape)).ravel()

        vector, pairs, weights = gradient.ravel(), [*zip(self.moves, self.changes, strict=True)], []
        for move, change in reversed(pairs):
            weights.append(_dot(move, vector) / _dot(move, change))
            vector = vector - weights[-1] * change
        length = 0.1 / scale
        if pairs:
            length = _dot(*pairs[-1]) / _dot(pairs[-1][1], preconditioned(pairs[-1][1]))
        vector = length * preconditioned(vector)
        for (move, change), weight in zip(pairs, reversed(weights), strict=True):
            vector = vector + (weight - _dot(change, vector) / _dot(move, change)) * move
        return -vector.reshape(site.shape)


def _dot(one: Tensor, other: Tensor) -> float:
    return float(np.vdot(one, other).real)
