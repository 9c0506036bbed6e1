"""The contractions of an environment with the sites inside it.

Each is drawn for direction 0. Small letters u r d l are ket bonds, capitals are bra bonds,
p is the physical leg, and a b c x y z are χ bonds.
"""

import numpy as np

from ipepsrun._core.environments.ctmrg.absorption import Site, closed_below
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.base.tensors import Tensor, contract


def edge_and_corner(env: CtmEnvironment, sublattice: int, direction: int) -> Tensor:
    """A corner with the edge that leads into it: (x, l, L, b)."""
    edge, corner = env.edges[sublattice, direction - 1], env.corners[sublattice, direction]
    return (edge.reshape(-1, len(corner)) @ corner).reshape(*edge.shape[:3], -1)


def side(env: CtmEnvironment, sublattice: int, direction: int) -> Tensor:
    """An edge between its two corners: (x, u, U, y)."""
    tail, corner = (
        edge_and_corner(env, sublattice, direction + 1),
        env.corners[sublattice, direction],
    )
    return (corner @ tail.reshape(len(tail), -1)).reshape(-1, *tail.shape[1:])


def half_plane(env: CtmEnvironment, sublattice: int, up: int, site: Site) -> Tensor:
    """The left half of the lattice, ending in a site whose right leg may have any size.

    corner -- edge ---- y
      |        ‖
    edge ==== site ==== rR     result: (z, r, R, y)
      |        ‖
    corner -- edge ---- z
    """
    left, bottom = (edge_and_corner(env, sublattice, up + turn) for turn in (0, 3))
    return closed_below(left, env.edges[sublattice, up], site, bottom)


def join_halves(left: Tensor, right: Tensor) -> Tensor:
    """Close two halves, (z, r, R, y) and (y, l, L, z), around their open legs: (r, R, l, L)."""
    return contract("zrRy,ylLz->rRlL", left, right)


def bond_ring(env: CtmEnvironment, direction: int) -> Tensor:
    """The whole lattice with one bond of A cut open, as a matrix (u U, d D)."""
    ring = join_halves(side(env, 0, direction), side(env, 1, direction + 2))
    return ring.reshape(ring.shape[0] * ring.shape[1], -1)


def plaquette_matrix(env: CtmEnvironment, plaquette: int) -> Tensor:
    """The four corners that meet in one plaquette, with one χ bond cut open."""
    first, second, third, fourth = (env.corners[plaquette + k, k] for k in range(4))
    matrix: Tensor = first @ second @ third @ fourth
    return matrix


def _angle(env: CtmEnvironment, sublattice: int, direction: int) -> Tensor:
    """A corner with both its edges and the corner after them: (x, l, L, u, U, y)."""
    top = edge_and_corner(env, sublattice, direction + 1)
    return contract("xlLb,buUy->xlLuUy", edge_and_corner(env, sublattice, direction), top)


def site_environment(env: CtmEnvironment, sublattice: int) -> Tensor:
    """The whole lattice without one site: (U, R, D, L, u, r, d, l)."""
    return contract(
        "xlLuUy,yrRdDx->URDLurdl", _angle(env, sublattice, 0), _angle(env, sublattice, 2)
    )


def bra_derivative(env: CtmEnvironment, sublattice: int, ket: Tensor) -> Tensor:
    """The whole lattice without the bra of one site: (p, U, R, D, L)."""
    block = contract("purdl,xlLuUy->prdxLUy", ket, _angle(env, sublattice, 0))
    return contract("prdxLUy,yrRdDx->pURDL", block, _angle(env, sublattice, 2))


def log_value_per_site(env: CtmEnvironment, network: Network) -> float:
    """ln |⟨bra|ket⟩| per site by Baxter's ratio, in which every corner and edge cancels.

    Its rings hold a site (+1), a bond (−1) or a plaquette (+1), as in Euler's formula.
    """
    sublattices, bonds = range(1 + (len(env.corners) > 1)), env.corners.bonds()
    sites = [
        np.einsum("zrRy,yrRz->", half_plane(env, s, 0, network.site(s, 0, env)), side(env, s, 1))
        for s in sublattices
    ]
    plaquettes = [np.trace(plaquette_matrix(env, s)) for s in sublattices]
    rings = [np.trace(bond_ring(env, direction)) for direction in bonds]
    site, plaquette, bond = (np.log(np.abs(values)).mean() for values in (sites, plaquettes, rings))
    return float(site + plaquette - 2 * bond)
