"""One bond of the state, with its two sites reduced to what a gate on it can change."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from ipepsrun._core.base.linalg import orthonormal, svd, takagi
from ipepsrun._core.base.tensors import Tensor, adjoint, contract
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.geometry.unit_cell import Pair, Side
from ipepsrun._core.states.ipeps import IPEPS, turned

Item = TypeVar("Item")


class Factors(NamedTuple):
    """A two-site tensor (a, s, b, t): a and b lead into the lattice, and s and t are the spins."""

    left: Tensor  # (a, s, k)
    right: Tensor  # (b, t, k)

    @property
    def rank(self) -> int:
        return int(self.left.shape[-1])

    def joined(self) -> Tensor:
        return contract("ask,btk->asbt", self.left, self.right)


class Schmidt(NamedTuple):
    """A two-site tensor as a sum over orthonormal states of its ends, the heaviest first."""

    left: Tensor  # (a, s, k)
    values: Tensor
    right: Tensor  # (b, t, k)

    @classmethod
    def of(cls, two_site: Tensor, *, symmetric: bool = False) -> "Schmidt":
        """If it is `symmetric`, both ends get the same states, and real ones may have signs."""
        a, s, b, t = two_site.shape
        if symmetric:
            left, values = takagi(two_site.reshape(a * s, b * t))
            return cls(left.reshape(a, s, -1), values, left.reshape(a, s, -1))
        left, values, right = svd(two_site.reshape(a * s, b * t))
        return cls(left.reshape(a, s, -1), values, right.T.reshape(b, t, -1))

    @classmethod
    def of_factors(cls, pair: Factors, *, symmetric: bool = False) -> "Schmidt":
        """As many states as the pair has. Only the space that its ends span is factorised."""
        left, right = (end.reshape(-1, pair.rank) for end in pair)
        if symmetric:
            first = second = orthonormal(np.hstack([left, right]))
        else:
            first, second = orthonormal(left), orthonormal(right)
        core = (adjoint(first) @ left) @ (adjoint(second) @ right).T
        inner = cls.of(core[:, None, :, None], symmetric=symmetric).truncated(pair.rank)
        return cls(
            (first @ inner.left[:, 0]).reshape(*pair.left.shape[:2], -1),
            inner.values,
            (second @ inner.right[:, 0]).reshape(*pair.right.shape[:2], -1),
        )

    def part(self, states: slice | Tensor) -> "Schmidt":
        return Schmidt(*(each[..., states] for each in self))

    def truncated(self, max_rank: int, cutoff: float = 0.0) -> "Schmidt":
        sizes = abs(self.values)
        return self.part(slice(min(max_rank, np.count_nonzero(sizes >= cutoff * sizes[0]))))

    @property
    def signs(self) -> Tensor:
        return np.where(self.values < 0, -1.0, 1.0)

    def factors(self) -> Factors:
        """With the weights shared evenly between the ends, and the signs on the right."""
        roots = np.sqrt(abs(self.values))
        return Factors(self.left * roots, self.right * (roots * self.signs))


def split(two_site: Tensor, max_rank: int, cutoff: float = 0.0) -> Factors:
    """Truncate by SVD, heaviest state first, with the weights shared evenly between the ends."""
    return Schmidt.of(two_site).truncated(max_rank, cutoff).factors()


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
        if inversion := state.inversion:
            (site, up), (isometry, left) = ends[0], _reduce(state.tensor(*ends[0]))
            u, k, d, l = (inversion.signs_at(site, up + turn) for turn in range(4))  # noqa: E741
            image = isometry * np.multiply.outer(u[:, None], np.outer(d, l))
            right = inversion.turn @ left * k
            return cls(state, ends, {ends[0]: isometry, ends[1]: image}, Factors(left, right))
        first, second = state.cell.once_each(lambda end: _reduce(state.tensor(*end)), ends)
        isometries = {ends[0]: first[0], ends[1]: second[0]}
        return cls(state, ends, isometries, Factors(first[1], second[1]))

    @classmethod
    def unreduced(cls, state: IPEPS, bond: Pair) -> "ReducedBond":
        """With the whole tensors in place of isometries, which spares their decomposition."""
        ends, kets, ones = bond_ends(state, bond), {}, []
        for end in ends:
            spin, ancilla, up, size, down, left = (site := state.tensor(*end)).shape
            kets[end] = site.transpose(1, 2, 0, 3, 4, 5).reshape(ancilla, up, -1, down, left)
            ones.append(np.eye(spin * size).reshape(-1, spin, size))
        return cls(state, ends, kets, Factors(*ones))

    @property
    def is_mirrored(self) -> bool:
        """Whether each end sees the same lattice as the other."""
        return self.state.cell.is_symmetric or self.state.inversion is not None

    def for_each_end(self, task: Callable[[int], Item], work: int = 0) -> list[Item]:
        """Map a task over the numbers of the ends. If it is mirrored, one stands for both."""
        found = side_by_side(task, range(1 if self.is_mirrored else 2), work)
        return [found[0], found[-1]]

    def with_states(self, states: Factors) -> "ReducedBond":
        """With these states of its ends in place of the legs a and b. Spins join the ancillas.

        A mirrored bond needs the same states on both ends.
        """

        def ket(end: Side) -> Tensor:
            whole = contract(
                "ask,nuadl->snukdl", states[self.ends.index(end)], self.isometries[end]
            )
            return whole.reshape(-1, *whole.shape[2:])

        kets = dict(zip(self.ends, self.state.cell.once_each(ket, self.ends), strict=True))
        ones = (np.eye(factor.shape[-1])[:, None] for factor in states)
        return replace(self, isometries=kets, reduced=Factors(*ones))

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
