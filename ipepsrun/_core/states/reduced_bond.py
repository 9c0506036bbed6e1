"""One bond of the state, with its two sites reduced to what a gate on it can change."""

from dataclasses import dataclass

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import Site
from ipepsrun._core.environments.ctmrg.contractions import half_plane, join_halves
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS, turned
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.truncation.bond_fit import Factors


@dataclass(frozen=True)
class ReducedBond:
    """The bond in `direction` from A. Each site is a fixed isometry times a small reduced tensor.

           u                                 u′
           |            k                    |
        l--Q--a--reduced --- reduced--b--Q′--l′
           |        |s          |t           |
           d                                 d′

    Each isometry is turned so that the bond is on its right: (ancilla, u, a, d, l).
    """

    source: IPEPS
    direction: int
    isometries: tuple[Tensor, Tensor]
    reduced: Factors

    @classmethod
    def of(cls, state: IPEPS, direction: int) -> "ReducedBond":
        left, right = (_reduce(state.site(s, up)) for s, up in enumerate(_ups(direction)))
        return cls(state, direction, (left[0], right[0]), Factors(left[1], right[1]))

    @property
    def ups(self) -> tuple[int, int]:
        """The directions that point up in the frames of the two isometries."""
        return _ups(self.direction)

    def state(self, reduced: Factors) -> IPEPS:
        """The checkerboard with other reduced tensors on every bond of this kind."""
        return IPEPS(
            tuple(
                turned(contract("nuadl,ask->snukdl", isometry, factor), -up)
                for isometry, factor, up in zip(self.isometries, reduced, self.ups, strict=True)
            )
        )

    def environment(self, env: CtmEnvironment) -> Tensor:
        """The whole lattice but the reduced tensors: (a, A, b, B)."""
        hermitian = env.has_real_corners
        halves = [
            half_plane(
                env, sublattice, self.ups[sublattice], Site(isometry, isometry.conj(), hermitian)
            )
            for sublattice, isometry in enumerate(self.isometries[: len(env.corners)])
        ]
        return join_halves(halves[0], halves[-1])


def _ups(direction: int) -> tuple[int, int]:
    return direction - 1, direction + 1


def _reduce(site: Tensor) -> tuple[Tensor, Tensor]:
    spin, ancilla, up, bond, down, left = site.shape
    isometry, reduced = np.linalg.qr(site.transpose(1, 2, 4, 5, 0, 3).reshape(-1, spin * bond))
    isometry = isometry.reshape(ancilla, up, down, left, -1).transpose(0, 1, 4, 2, 3)
    return isometry, reduced.reshape(-1, spin, bond)
