"""One bond of the state, with its two sites reduced to what a gate on it can change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import svd
from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.geometry.unit_cell import Pair, Side
from ipepsrun._core.states.ipeps import IPEPS, turned


class Factors(NamedTuple):
    """A two-site tensor (a, s, b, t): a and b lead into the lattice, and s and t are the spins."""

    left: Tensor  # (a, s, k)
    right: Tensor  # (b, t, k)

    @property
    def rank(self) -> int:
        return int(self.left.shape[-1])

    def joined(self) -> Tensor:
        return contract("ask,btk->asbt", self.left, self.right)


def split(two_site: Tensor, max_rank: int, cutoff: float = 0.0) -> Factors:
    """Truncate by SVD, heaviest state first, with the weights shared evenly between the ends."""
    a, s, b, t = two_site.shape
    left, values, right = svd(two_site.reshape(a * s, b * t))
    rank = min(max_rank, int(np.count_nonzero(values >= cutoff * values[0])))
    weights = np.sqrt(values[:rank])
    return Factors(
        (left[:, :rank] * weights).reshape(a, s, rank),
        (right[:rank].T * weights).reshape(b, t, rank),
    )


@dataclass(frozen=True)
class ReducedBond:
    """Each of the two sites is a fixed isometry times a small reduced tensor.

           u                                 u′
           |            k                    |
        l--Q--a--reduced --- reduced--b--Q′--l′
           |        |s          |t           |
           d                                 d′

    Each isometry is turned so that the bond is on its right: (ancilla, u, a, d, l).
    """

    state: IPEPS
    ends: tuple[Side, Side]  # the two sites, each with the direction that points up in its frame
    isometries: dict[Side, Tensor]
    reduced: Factors

    @classmethod
    def of(cls, state: IPEPS, bond: Pair) -> "ReducedBond":
        ends = bond_ends(state, bond)
        left, right = state.cell.once_each(lambda end: _reduce(state.tensor(*end)), ends)
        return cls(state, ends, {ends[0]: left[0], ends[1]: right[0]}, Factors(left[1], right[1]))

    def tensors(self, reduced: Factors) -> dict[int, Tensor]:
        """Those of its two sites, with other reduced tensors."""
        return {
            site: turned(contract("nuadl,ask->snukdl", self.isometries[site, up], factor), -up)
            for (site, up), factor in zip(self.ends, reduced, strict=True)
        }


def bond_ends(state: IPEPS, bond: Pair) -> tuple[Side, Side]:
    """Its two sites, each with the direction that points up when the bond is on its right."""
    return (bond.site, bond.direction - 1), (state.cell.partner(bond), bond.direction + 1)


def _reduce(site: Tensor) -> tuple[Tensor, Tensor]:
    spin, ancilla, up, bond, down, left = site.shape
    isometry, reduced = np.linalg.qr(site.transpose(1, 2, 4, 5, 0, 3).reshape(-1, spin * bond))
    isometry = isometry.reshape(ancilla, up, down, left, -1).transpose(0, 1, 4, 2, 3)
    return isometry, reduced.reshape(-1, spin, bond)
