"""The state: one or two tensors that tile the square lattice.

Directions count clockwise: 0 up, 1 right, 2 down, 3 left. Sublattice 0 is A and 1 is B. The four
kinds of bond are named by their direction from A. Contractions are written for direction 0 and
reach the others by turning the lattice.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np

from ipepsrun._core.base.tensors import Tensor, contract, norm

Item = TypeVar("Item")
Position = tuple[int, int]  # sublattice, direction

UP, RIGHT, DOWN, LEFT = range(4)


class BySide(Generic[Item]):
    """One item for each sublattice and direction, or a single one if symmetry makes them equal."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = tuple(items)

    def __getitem__(self, position: Position) -> Item:
        sublattice, direction = position
        return self._items[(4 * sublattice + direction % 4) % len(self._items)]

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def positions(self) -> list[Position]:
        return [divmod(index, 4) for index in range(len(self._items))]

    def bonds(self) -> range:
        """The directions from A of the bonds that differ."""
        return range(min(len(self._items), 4))


@dataclass(frozen=True)
class IPEPS:
    """Tensors A and B of a checkerboard, or one tensor with all symmetries of the square.

    Legs: spin, ancilla, up, right, down, left. The ancilla of a pure state has size 1.
    """

    sites: tuple[Tensor, ...]

    is_own_bra: ClassVar[bool] = True

    @classmethod
    def checked(cls, tensors: Sequence[Tensor]) -> "IPEPS":
        """The state of tensors that come from outside, in any scale."""
        sites = tuple(np.asarray(site) * np.float64(1) for site in tensors)
        if len(sites) not in (1, 2) or any(site.ndim != 6 or len(site) < 2 for site in sites):
            raise ValueError("give one or two tensors (spin, ancilla, up, right, down, left)")
        a, b = sites[0], sites[-1]
        if a.shape != turned(b, DOWN).shape:
            raise ValueError(f"the legs of {a.shape} and {b.shape} do not fit together")
        if not all(0 < abs(site).max(initial=0) < np.inf for site in sites):
            raise ValueError("a tensor is zero, or holds NaN or infinity")
        sites = tuple(site / abs(site).max() for site in sites)  # so that no square overflows
        a = sites[0]
        if len(sites) == 1 and not (
            len(set(a.shape[2:])) == 1 and norm(a - symmetrised(a)) < 1e-10 * norm(a)
        ):
            raise ValueError("one tensor must have the symmetries of the square; give it twice")
        return cls(sites)

    @property
    def symmetric(self) -> bool:
        return len(self.sites) == 1

    @property
    def is_uniform(self) -> bool:
        """Whether B is A."""
        return self.symmetric

    @property
    def bond_dimension(self) -> int:
        """The size of the largest bond."""
        return int(max(self.sites[0].shape[2:]))

    def site(self, sublattice: int, up: int = UP) -> Tensor:
        """A site tensor, turned so that its leg in direction `up` points up."""
        return turned(self.sites[sublattice % len(self.sites)], up)

    def bra(self, sublattice: int, up: int = UP) -> Tensor:
        """What closes the network of expectation values on a site; not yet conjugated."""
        return self.site(sublattice, up)

    def flat_site(self, sublattice: int, up: int = UP) -> Tensor:
        """The same with spin and ancilla as one leg: (physical, up, right, down, left)."""
        site = self.site(sublattice, up)
        return site.reshape(-1, *site.shape[2:])

    def layer(self) -> BySide[Tensor]:
        """Every turn of every flat site."""
        count = 1 if self.symmetric else 8
        return BySide(self.flat_site(*divmod(index, 4)) for index in range(count))

    def with_site_gates(self, gates: Sequence[Tensor]) -> "IPEPS":
        """With gates (k, t, s) on the spin of each sublattice, by the ancilla's last index k."""

        def gated(gate: Tensor, site: Tensor) -> Tensor:
            by_level = site.reshape(len(site), -1, len(gate), site[0, 0].size).swapaxes(0, 2)
            return (gate[:, None] @ by_level).swapaxes(0, 2).reshape(site.shape)

        return IPEPS(tuple(map(gated, gates, self.sites)))

    def vector(self) -> Tensor:
        """The entries of all tensors in a row."""
        return np.concatenate([site.ravel() for site in self.sites])

    def with_vector(self, vector: Tensor) -> "IPEPS":
        parts = zip(np.split(vector, len(self.sites)), self.sites, strict=True)
        return IPEPS(tuple(part.reshape(site.shape) for part, site in parts))

    def normalised(self) -> tuple["IPEPS", float]:
        """The state with tensors of norm 1, and the mean logarithm of the factors taken out."""
        norms = [norm(site) for site in self.sites]
        sites = tuple(
            np.ascontiguousarray(site / size) for site, size in zip(self.sites, norms, strict=True)
        )
        return IPEPS(sites), float(np.log(norms).mean())


@dataclass(frozen=True)
class DensityOperator(IPEPS):
    """ρ itself: the ancilla leg holds its bra spin. Values come from its trace, a single layer."""

    trace: Tensor  # (spin, ancilla)

    is_own_bra = False

    @classmethod
    def of(cls, state: IPEPS) -> "DensityOperator":
        spin, ancilla = state.sites[0].shape[:2]
        if spin != ancilla:
            raise ValueError(
                f"the ket and the bra of a density matrix have the sizes {spin} and {ancilla}. "
                "If that is from a run with disorder, use ipepsrun.measure, which knows its weights"
            )
        return cls(state.sites, np.eye(spin))

    def bra(self, sublattice: int, up: int = UP) -> Tensor:
        return self.trace.reshape(*self.trace.shape, 1, 1, 1, 1)


@dataclass(frozen=True)
class TurnedSublattice(IPEPS):
    """One tensor for both sublattices, with the spins of B turned. Its norm does not see that."""

    turn: Tensor

    @property
    def is_uniform(self) -> bool:
        return False

    def site(self, sublattice: int, up: int = UP) -> Tensor:
        site = super().site(sublattice, up)
        return contract("ts,saurdl->taurdl", self.turn, site) if sublattice % 2 else site


def turned(site: Tensor, up: int) -> Tensor:
    """Turn a tensor whose last four legs are bonds so that leg `up` comes first among them."""
    first = site.ndim - 4
    return site.transpose(*range(first), *(first + (up + step) % 4 for step in range(4)))


def symmetrised(site: Tensor) -> Tensor:
    """The mean over the turns and mirror images of the last four legs."""
    mirrored = site + site.swapaxes(-1, -3)
    return sum((turned(mirrored, up) for up in range(1, 4)), start=mirrored) / 8


def product_state(*local_states: Tensor) -> IPEPS:
    """Bonds of size 1 around each (spin, ancilla) matrix, or spin vector."""
    return IPEPS(tuple(state.reshape(len(state), -1, 1, 1, 1, 1) for state in local_states))
