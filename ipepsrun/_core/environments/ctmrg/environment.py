"""The double-layer network, and the finite tensors that stand in for its infinite parts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import Site
from ipepsrun._core.states.ipeps import IPEPS, BySide
from ipepsrun._core.base.tensors import Tensor, resized


@dataclass(frozen=True)
class Network:
    """⟨bra|ket⟩ as two layers of (physical, up, right, down, left) tensors; `bra` is conjugated."""

    ket: BySide[Tensor]
    bra: BySide[Tensor]
    hermitian: bool = False  # the bra is the ket
    single: bool = False  # single precision will do

    @classmethod
    def overlap(cls, bra: IPEPS, ket: IPEPS) -> "Network":
        return cls(ket.layer(), BySide(site.conj() for site in bra.layer()))

    @classmethod
    def norm(cls, state: IPEPS) -> "Network":
        return replace(cls.overlap(state, state), hermitian=True)

    @classmethod
    def closed(cls, state: IPEPS) -> "Network":
        """The one that expectation values come from."""
        if state.is_own_bra:
            return cls.norm(state)
        return cls.overlap(IPEPS(tuple(map(state.bra, range(len(state.sites))))), state)

    def site(self, sublattice: int, up: int, env: "CtmEnvironment") -> Site:
        hermitian = self.hermitian and env.has_real_corners
        return Site(self.ket[sublattice, up], self.bra[sublattice, up], hermitian, self.single)

    def leg(self, sublattice: int, direction: int) -> tuple[int, int]:
        """The sizes of one bond in the ket and in the bra."""
        return self.ket[sublattice, direction].shape[1], self.bra[sublattice, direction].shape[1]


@dataclass(frozen=True)
class CtmEnvironment:
    """Corners (in, out) and edges (in, ket, bra, out) around each site, joined clockwise.

        corner[s, 0] -- edge[s, 0] -- corner[s, 1]
             |              ‖              |
         edge[s, 3] ===  site s  === edge[s, 1]
             |              ‖              |
        corner[s, 3] -- edge[s, 2] -- corner[s, 2]

    The other fields are what the last sweep leaves for the next one to start from.
    """

    corners: BySide[Tensor]
    edges: BySide[Tensor]
    projectors: BySide[Tensor]  # (ket, bra, χ, new χ): they fix the gauge of the χ bonds
    subspaces: BySide[Tensor]  # (ket, bra, χ, vector): the leading right singular vectors

    @classmethod
    def traced(cls, network: Network) -> "CtmEnvironment":
        """The cold start at χ = 1: each open bond joins ket to bra."""
        legs = [network.leg(*position) for position in network.ket.positions()]
        edges = BySide(np.eye(*leg).reshape(1, *leg, 1) for leg in legs)
        return cls.of(BySide(np.ones((1, 1)) for _ in legs), edges)

    @classmethod
    def of(cls, corners: BySide[Tensor], edges: BySide[Tensor]) -> "CtmEnvironment":
        """One that no sweep has left a start."""
        nothing = BySide(np.zeros((1, 1, 1, 0)) for _ in corners)
        return cls(corners, edges, nothing, nothing)

    @property
    def chi(self) -> int:
        return int(max(len(corner) for corner in self.corners))

    @property
    def has_real_corners(self) -> bool:
        """True as long as it has only been swept with norm networks."""
        return all(np.isrealobj(corner) for corner in self.corners)

    def fitted_to(self, network: Network) -> "CtmEnvironment":
        """Pad or cut the open legs to the bonds of a network that is close to the old one."""
        edges = BySide(
            resized(edge, (len(edge), *network.leg(*position), edge.shape[-1]))
            for position, edge in zip(self.edges.positions(), self.edges, strict=True)
        )
        return replace(self, edges=edges)

    def to_arrays(self, group: str) -> dict[str, Tensor]:
        return {
            f"{group}/{name}_{index}": tensor
            for name in _PARTS
            for index, tensor in enumerate(getattr(self, f"{name}s"))
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Tensor], group: str) -> "CtmEnvironment | None":
        count = sum(key.startswith(f"{group}/corner") for key in arrays)
        parts = (BySide(arrays[f"{group}/{name}_{n}"] for n in range(count)) for name in _PARTS)
        return cls(*parts) if count else None


_PARTS = ("corner", "edge", "projector", "subspace")
