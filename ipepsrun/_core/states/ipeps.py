"""The state: the tensors of a unit cell, repeated over the square lattice."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from itertools import accumulate
from typing import ClassVar

import numpy as np

from ipepsrun._core.base.tensors import Tensor, contract, is_close, norm
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, DOWN, SYMMETRIC, UP, BySide, UnitCell
from ipepsrun._core.states.inversion import Inversion


@dataclass(frozen=True)
class IPEPS:
    """One tensor for each distinct site of the cell: (spin, ancilla, up, right, down, left).

    The ancilla of a pure state has the size 1.
    """

    sites: tuple[Tensor, ...]
    cell: UnitCell
    inversion: Inversion | None = field(default=None, kw_only=True)  # that it is known to keep

    is_own_bra: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if len(self.sites) != len(self.cell.distinct_sites):
            raise ValueError(f"{len(self.sites)} tensors do not fill {self.cell}")

    @staticmethod
    def of(*sites: Tensor) -> "IPEPS":
        """One symmetric tensor, or A and B of the checkerboard."""
        return IPEPS(sites, SYMMETRIC if len(sites) == 1 else CHECKERBOARD)

    @staticmethod
    def checked(tensors: Sequence[Tensor]) -> "IPEPS":
        """The state of tensors that come from outside, in any scale."""
        sites = tuple(np.asarray(site) * np.float64(1) for site in tensors)
        if len(sites) not in (1, 2) or any(site.ndim != 6 or len(site) < 2 for site in sites):
            raise ValueError("give one or two tensors (spin, ancilla, up, right, down, left)")
        a, b = sites[0], sites[-1]
        if a.shape != turned(b, DOWN).shape:
            raise ValueError(f"the legs of {a.shape} and {b.shape} do not fit together")
        if not all(0 < abs(site).max(initial=0) < np.inf for site in sites):
            raise ValueError("a tensor is zero, or holds NaN or infinity")
        a, *others = (site / abs(site).max() for site in sites)  # so that no square overflows
        if not others and not (len(set(a.shape[2:])) == 1 and is_close(a, symmetrised(a), 1e-10)):
            raise ValueError(
                "a single tensor must have the symmetries of the square; give it twice, as A and B"
            )
        return IPEPS.of(a, *others)

    @staticmethod
    def from_arrays(arrays: Mapping[str, Tensor], group: str) -> "IPEPS":
        if f"{group}/cell" not in arrays:
            names = (f"{group}/{letter}" for letter in "AB")
            state = IPEPS.of(*(arrays[name] for name in names if name in arrays))
            return state.keeping(Inversion.from_arrays(arrays, group))
        cell = UnitCell(*map(int, arrays[f"{group}/cell"]))
        return IPEPS(tuple(arrays[f"{group}/site_{n}"] for n in range(cell.size)), cell)

    def to_arrays(self, group: str) -> dict[str, Tensor]:
        """The tensors of the checkerboard are A and B. Those of any other cell have numbers."""
        if self.cell in (SYMMETRIC, CHECKERBOARD):
            sites = {f"{group}/{'AB'[n]}": site for n, site in enumerate(self.sites)}
            return sites | (self.inversion.to_arrays(group) if self.inversion else {})
        sites = {f"{group}/site_{n}": site for n, site in enumerate(self.sites)}
        return sites | {f"{group}/cell": np.array(astuple(self.cell))}

    @property
    def bond_dimension(self) -> int:
        """The size of the largest bond."""
        return int(max(max(site.shape[2:]) for site in self.sites))

    def tensor(self, site: int, up: int = UP) -> Tensor:
        """That of a site, turned so that its leg in the direction `up` points up."""
        return turned(self.sites[site % len(self.sites)], up)

    def bra(self, site: int, up: int = UP) -> Tensor:
        """What closes the network of expectation values on a site; not yet conjugated."""
        return self.tensor(site, up)

    def flat_tensor(self, site: int, up: int = UP) -> Tensor:
        """With spin and ancilla as one leg: (physical, up, right, down, left)."""
        tensor = self.tensor(site, up)
        return tensor.reshape(-1, *tensor.shape[2:])

    def layer(self) -> BySide[Tensor]:
        """Every turn of every flat tensor."""
        return BySide.of(self.cell, self.flat_tensor)

    @property
    def spelt_out(self) -> "IPEPS":
        """With a tensor of its own for each site whose spin differs from the others'."""
        return self

    def on(self, cell: UnitCell) -> "IPEPS":
        """The same tensors, repeated over a larger cell."""
        sites = (self.cell.site_at(cell.position(site)) for site in cell.distinct_sites)
        return IPEPS(tuple(map(self.tensor, sites)), cell)

    def keeping(self, inversion: Inversion | None) -> "IPEPS":
        return IPEPS(self.sites, self.cell, inversion=inversion)

    def inversions(self, turns: Iterable[Tensor]) -> Iterator[Inversion]:
        """Those with one of these turns that take its A to its B, up to a phase."""
        first, second = self.sites[0], self.sites[-1]
        if self.cell != CHECKERBOARD or first.shape != turned(second, DOWN).shape:
            return
        for turn in (turn for turn in turns if len(turn) == len(first)):
            inversion = Inversion(turn, tuple(np.ones(size) for size in first.shape[2:]))
            overlap = np.vdot(image := inversion.image(first), second)
            if overlap and is_close(second, image * (overlap / abs(overlap))):
                yield inversion

    def with_tensors(self, changed: Mapping[int, Tensor]) -> "IPEPS":
        return IPEPS(tuple(changed.get(*item) for item in enumerate(self.sites)), self.cell)

    def with_site_gates(self, gates: Sequence[Tensor]) -> "IPEPS":
        """With a gate (k, t, s) on the spin of each site, by the ancilla's last index k."""

        def gated(gate: Tensor, site: Tensor) -> Tensor:
            by_level = site.reshape(len(site), -1, len(gate), site[0, 0].size).swapaxes(0, 2)
            return (gate[:, None] @ by_level).swapaxes(0, 2).reshape(site.shape)

        return IPEPS(tuple(map(gated, gates, self.sites)), self.cell)

    def vector(self) -> Tensor:
        """The entries of all tensors in a row."""
        return np.concatenate([site.ravel() for site in self.sites])

    def with_vector(self, vector: Tensor) -> "IPEPS":
        ends = list(accumulate(site.size for site in self.sites))
        parts = zip(np.split(vector, ends[:-1]), self.sites, strict=True)
        return IPEPS(tuple(part.reshape(site.shape) for part, site in parts), self.cell)

    def allowed_part(self, move: Tensor) -> Tensor:
        """The part of a change of its `vector` that keeps the symmetry of its cell."""
        if not self.cell.is_symmetric:
            return move
        return symmetrised(move.reshape(self.sites[0].shape)).ravel()

    def normalised(self) -> tuple["IPEPS", float]:
        """The state with tensors of norm 1, and the mean logarithm of the factors taken out.

        If one tensor is complex, all are: a contraction works in one form throughout.
        """
        norms, dtype = [norm(site) for site in self.sites], np.result_type(*self.sites)
        sites = tuple(
            np.multiply(site, 1 / size, dtype=dtype, order="C")
            for site, size in zip(self.sites, norms, strict=True)
        )
        return IPEPS(sites, self.cell, inversion=self.inversion), float(np.log(norms).mean())


@dataclass(frozen=True)
class DensityOperator(IPEPS):
    """ρ itself: the ancilla leg holds its bra spin. Values come from its trace, a single layer."""

    trace: Tensor  # (spin, ancilla)

    is_own_bra = False

    @classmethod
    def read_from(cls, state: IPEPS) -> "DensityOperator":
        spin, ancilla = state.sites[0].shape[:2]
        if spin != ancilla:
            raise ValueError(
                f"the ket and the bra of a density matrix have the sizes {spin} and {ancilla}. "
                "If that is from a run with disorder, use ipepsrun.measure, which knows its weights"
            )
        return cls(state.sites, state.cell, np.eye(spin))

    def on(self, cell: UnitCell) -> IPEPS:
        return DensityOperator(super().on(cell).sites, cell, self.trace)

    def bra(self, site: int, up: int = UP) -> Tensor:
        return self.trace.reshape(*self.trace.shape, 1, 1, 1, 1)


@dataclass(frozen=True)
class RotatedSublattice(IPEPS):
    """One symmetric tensor, with the spins of B turned. Its norm does not see that."""

    turn: Tensor

    @property
    def spelt_out(self) -> IPEPS:
        return self.on(CHECKERBOARD)

    def tensor(self, site: int, up: int = UP) -> Tensor:
        tensor = super().tensor(site, up)
        return contract("ts,saurdl->taurdl", self.turn, tensor) if site else tensor


def turned(site: Tensor, up: int) -> Tensor:
    """Turn a tensor whose last four legs are bonds so that leg `up` comes first among them."""
    first = site.ndim - 4
    return site.transpose(*range(first), *(first + (up + step) % 4 for step in range(4)))


def symmetrised(site: Tensor) -> Tensor:
    """The mean over the turns and mirror images of the last four legs."""
    site = site + site.swapaxes(-1, -3)
    site += turned(site, DOWN)
    site += turned(site, 1)
    site /= 8
    return site


def product_ipeps(local_states: Sequence[Tensor], cell: UnitCell) -> IPEPS:
    """Bonds of size 1 around each (spin, ancilla) matrix, or spin vector."""
    return IPEPS(tuple(state.reshape(len(state), -1, 1, 1, 1, 1) for state in local_states), cell)
