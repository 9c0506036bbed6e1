"""The double-layer network, and the finite tensors that stand in for its infinite parts.

Each contraction is drawn for direction 0. Small letters u r d l are ket bonds, capitals are bra
bonds, s and t are spins, and a b c x y z are χ bonds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint, contract, is_close, resized
from ipepsrun._core.environments.ctmrg.absorption import DoubleSite, closed_below
from ipepsrun._core.environments.ctmrg.window import Window
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import BySide, Pair, Side, UnitCell
from ipepsrun._core.states.inversion import Inversion
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond, bond_ends


@dataclass(frozen=True)
class Network:
    """⟨bra|ket⟩ as two layers of (physical, up, right, down, left) tensors; `bra` is conjugated."""

    ket: BySide[Tensor]
    bra: BySide[Tensor]
    hermitian: bool = False  # the bra is the ket
    single: bool = False  # single precision will do
    for_its_value: bool = False  # and not for operators in it, so projectors may use all of it
    inversion: Inversion | None = None  # that both layers keep

    @classmethod
    def overlap(cls, bra: IPEPS, ket: IPEPS) -> "Network":
        return cls(ket.layer(), BySide(bra.cell, (site.conj() for site in bra.layer())))

    @classmethod
    def norm(cls, state: IPEPS) -> "Network":
        return replace(cls.overlap(state, state), hermitian=True, inversion=state.inversion)

    @classmethod
    def closed(cls, state: IPEPS) -> "Network":
        """The one that expectation values come from."""
        if state.is_own_bra:
            return cls.norm(state)
        return cls.overlap(
            IPEPS(tuple(map(state.bra, state.cell.distinct_sites)), state.cell), state
        )

    @property
    def cell(self) -> UnitCell:
        return self.ket.cell

    def site(self, site: int, up: int, env: "CtmEnvironment") -> DoubleSite:
        hermitian = self.hermitian and env.has_real_corners
        return DoubleSite(self.ket[site, up], self.bra[site, up], hermitian, self.single)

    def leg(self, site: int, direction: int) -> tuple[int, int]:
        """The sizes of one bond in the ket and in the bra."""
        return self.ket[site, direction].shape[1], self.bra[site, direction].shape[1]


@dataclass(frozen=True)
class CtmEnvironment(Environment):
    """Corners (in, out) and edges (in, ket, bra, out) around each site, joined clockwise.

        corner[s, 0] -- edge[s, 0] -- corner[s, 1]
             |              ‖              |
         edge[s, 3] ===  site s  === edge[s, 1]
             |              ‖              |
        corner[s, 3] -- edge[s, 2] -- corner[s, 2]

    `projectors` and `subspaces` are what the last iteration leaves for the next one to start from.
    """

    corners: BySide[Tensor]
    edges: BySide[Tensor]
    projectors: BySide[Tensor]  # (ket, bra, χ, new χ): they fix the gauge of the χ bonds
    subspaces: BySide[Tensor]  # (ket, bra, χ, vector): the leading right singular vectors
    single: bool = False  # its density matrices need no more than single precision
    window_rank: int = 0  # the states kept between two distant sites; at least its χ
    has_images: bool = False  # B's parts were copied from A's, with the signs of that moment

    @classmethod
    def traced(cls, network: Network) -> "CtmEnvironment":
        """The cold start at χ = 1: each open bond joins ket to bra."""
        return cls.of_messages(BySide.of(network.cell, lambda *side: np.eye(*network.leg(*side))))

    @classmethod
    def of_messages(cls, messages: BySide[Tensor]) -> "CtmEnvironment":
        """At χ = 1, with a matrix (ket, bra) on each open bond."""
        edges = BySide(messages.cell, (message[None, :, :, None] for message in messages))
        return cls.of(BySide(messages.cell, (np.ones((1, 1)) for _ in messages)), edges)

    @classmethod
    def of(cls, corners: BySide[Tensor], edges: BySide[Tensor]) -> "CtmEnvironment":
        """One that no iteration has left a start."""
        nothing = BySide(corners.cell, (np.zeros((1, 1, 1, 0)) for _ in corners))
        return cls(corners, edges, nothing, nothing)

    @classmethod
    def from_arrays(
        cls, arrays: Mapping[str, Tensor], group: str, cell: UnitCell
    ) -> "CtmEnvironment | None":
        if f"{group}/corner_0" not in arrays:
            return None
        slots = range(len(cell.sides))
        corners, edges, *rest = (
            BySide(cell, (arrays[f"{group}/{name}_{n}"] for n in slots)) for name in _PARTS
        )
        has_images = bool(arrays.get(f"{group}/has_images", False))
        return cls(corners, edges, rest[0], rest[1], has_images=has_images)

    def to_arrays(self, group: str) -> dict[str, Tensor]:
        return {f"{group}/has_images": _FLAGS[self.has_images]} | {
            f"{group}/{name}_{index}": tensor
            for name in _PARTS
            for index, tensor in enumerate(getattr(self, f"{name}s"))
        }

    @property
    def cell(self) -> UnitCell:
        return self.corners.cell

    @property
    def chi(self) -> int:
        return int(max(len(corner) for corner in self.corners))

    @property
    def has_real_corners(self) -> bool:
        """True as long as it has only been iterated with norm networks."""
        return all(np.isrealobj(corner) for corner in self.corners)

    def on(self, cell: UnitCell) -> "CtmEnvironment":
        """The same, repeated over a larger cell."""
        return CtmEnvironment.of(self.corners.on(cell), self.edges.on(cell))

    def fitted_to(self, network: Network) -> "CtmEnvironment":
        """Pad or cut the open legs to the bonds of a network that is close to the old one."""

        def fitted(*side: int) -> Tensor:
            edge = self.edges[side[0], side[1]]
            return resized(edge, (len(edge), *network.leg(*side), edge.shape[-1]))

        return replace(self, edges=BySide.of(self.cell, fitted))

    def symmetrised(self, inversion: Inversion | None) -> "CtmEnvironment | None":
        """With the present signs of the bonds, if B's surroundings are the image of A's.

        A boundary that picks one of two staggered orders breaks the symmetry, and gives None.
        It may differ from a symmetric one by signs alone.
        """
        if not inversion:
            return None
        edges = edges_with_images(self.edges, inversion)
        corners = ((self.corners[0, k], self.corners[1, k + 2]) for k in range(4))
        both = (*corners, *zip(edges, self.edges, strict=True))
        is_symmetric = self.has_images or all(
            a.shape == b.shape and is_close(a, b) for a, b in both
        )
        return replace(self, edges=edges) if is_symmetric else None

    def edge_and_corner(self, site: int, direction: int) -> Tensor:
        """A corner with the edge that leads into it: (x, l, L, b)."""
        edge, corner = self.edges[site, direction - 1], self.corners[site, direction]
        return (edge.reshape(-1, len(corner)) @ corner).reshape(*edge.shape[:3], -1)

    def beyond(self, site: int, direction: int) -> Tensor:
        """An edge between its two corners, which is all that lies beyond a site: (x, u, U, y)."""
        tail, corner = self.edge_and_corner(site, direction + 1), self.corners[site, direction]
        return (corner @ tail.reshape(len(tail), -1)).reshape(-1, *tail.shape[1:])

    def half_plane(self, site: int, up: int, double: DoubleSite) -> Tensor:
        """The left half of the lattice, ending in a site whose right leg may have any size.

        corner -- edge ---- y
          |        ‖
        edge ==== site ==== rR     result: (z, r, R, y)
          |        ‖
        corner -- edge ---- z
        """
        left, bottom = (self.edge_and_corner(site, up + turn) for turn in (0, 3))
        return closed_below(left, self.edges[site, up], double, bottom)

    def value_with(self, site: int, double: DoubleSite) -> complex:
        """The whole network, with any tensors on one site."""
        return complex(
            np.einsum("zrRy,yrRz->", self.half_plane(site, 0, double), self.beyond(site, 1))
        )

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        def half(end: Side) -> Tensor:
            ket = bond.isometries[end]
            return self.half_plane(*end, DoubleSite(ket, ket.conj(), self.has_real_corners))

        return contract("zaAy,ybBz->aAbB", *self.cell.once_each(half, bond.ends))

    def density_matrix(self, state: IPEPS, pair: Pair) -> Tensor:
        if not pair.is_bond:
            return self.window(state, pair).density_matrix()
        if state.inversion and (env := self.symmetrised(state.inversion)):
            half, turn = env.open_half(state, *bond_ends(state, pair)[0]), state.inversion.turn
            image = (
                half * state.inversion.pair_signs(pair.site, pair.direction)[:, None, :, None, None]
            )
            matrix = contract("zrsRSy,yrtRTz->sStT", half, image)
            return contract("sStT,tu->sSuT", matrix, turn.T) @ adjoint(turn)
        halves = state.spelt_out.cell.once_each(
            lambda end: self.open_half(state, *end), bond_ends(state, pair)
        )
        return contract("zrsRSy,yrtRTz->sStT", *halves)

    def window(self, state: IPEPS, pair: Pair) -> Window:
        single = self.single and state.is_own_bra
        return Window(self, state, pair, max(self.window_rank, self.chi), single)

    def open_half(self, state: IPEPS, site: int, up: int) -> Tensor:
        """The left half of the lattice with the spin of its last site open: (z, r, s, R, S, y)."""
        ket, bra = state.tensor(site, up), state.bra(site, up)
        hermitian = state.is_own_bra and self.has_real_corners
        layers = _spin_on_bond(ket), _spin_on_bond(bra).conj()
        half = self.half_plane(site, up, DoubleSite(*layers, hermitian, self.single and hermitian))
        return half.reshape(len(half), ket.shape[3], len(ket), bra.shape[3], len(bra), -1)

    def _work_of_a_pair(self, state: IPEPS) -> int:
        return 16 * self.chi**2 * state.bond_dimension**6


def edges_with_images(edges: BySide[Tensor], inversion: Inversion) -> BySide[Tensor]:
    """Those of A, and their images as those of B."""
    own = [edges[0, k] for k in range(4)]
    images = (own[k - 2] * inversion.pair_signs(1, k)[..., None] for k in range(4))
    return BySide(edges.cell, (*own, *images))


def _spin_on_bond(site: Tensor) -> Tensor:
    spin, ancilla, top, bond, bottom, left = site.shape
    return site.transpose(1, 2, 3, 0, 4, 5).reshape(ancilla, top, bond * spin, bottom, left)


_PARTS = ("corner", "edge", "projector", "subspace")
_FLAGS = np.array(0.0), np.array(1.0)  # always the same arrays, so that they count as unchanged
