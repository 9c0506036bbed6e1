"""The contractions of an environment with the sites inside it.

Each is drawn for direction 0. Small letters u r d l are ket bonds, capitals are bra bonds,
p is the physical leg, and a b c x y z are χ bonds.
"""

import numpy as np

from ipepsrun._core.ctmrg.environment import Environment, Network
from ipepsrun._core.tensors import Tensor, contract

_CACHE_BYTES = 1 << 19


def edge_and_corner(env: Environment, sublattice: int, direction: int) -> Tensor:
    """A corner with the edge that leads into it: (x, l, L, b)."""
    edge, corner = env.edges[sublattice, direction - 1], env.corners[sublattice, direction]
    return (edge.reshape(-1, len(corner)) @ corner).reshape(*edge.shape[:3], -1)


def side(env: Environment, sublattice: int, direction: int) -> Tensor:
    """An edge between its two corners: (x, u, U, y)."""
    tail, corner = (
        edge_and_corner(env, sublattice, direction + 1),
        env.corners[sublattice, direction],
    )
    return (corner @ tail.reshape(len(tail), -1)).reshape(-1, *tail.shape[1:])


def absorb_site(left: Tensor, top: Tensor, ket: Tensor, bra: Tensor) -> Tensor:
    """Put a site, ket first and then bra, into the angle of two tensors.

      .---b--- top ---- y      left:   (x, l, L, b)
      |         ‖uU            top:    (b, u, U, y)
    left ==lL= site === rR     result: (x, d, D, R, r, y)
      |         ‖
      x         dD

    This is the hot loop. Each product is written straight into the order that the next one needs,
    a few values of x at a time, so nothing is transposed and the work stays in the cache.
    """
    (p, u, r, d, l), (_, U, R, D, L) = ket.shape, bra.shape  # noqa: E741
    x, b, y = len(left), len(top), top.shape[-1]
    left, top = left.swapaxes(1, 2).reshape(x, L * l, b), top.reshape(b, u * U * y)
    ket = ket.transpose(3, 2, 0, 4, 1).reshape(d * r * p, l * u)
    bra = bra.transpose(3, 2, 0, 4, 1).reshape(D * R, p * L * U)
    result = np.empty((x, d, D * R, r, y), np.result_type(left, top, ket, bra))
    chunk = max(_CACHE_BYTES // (d * r * p * L * U * y * result.itemsize), 1)
    for first in range(0, x, chunk):
        rows = slice(first, first + chunk)
        angle = (left[rows].reshape(-1, b) @ top).reshape(-1, L, l * u, U * y)
        with_ket = np.empty((len(angle), d * r * p, L, U * y), result.dtype)
        np.matmul(ket, angle, out=with_ket.swapaxes(1, 2))
        np.matmul(bra, with_ket.reshape(-1, d, r, p * L * U, y), out=result[rows].swapaxes(2, 3))
    return result.reshape(x, d, D, R, r, y)


def enlarged_corner(env: Environment, network: Network, sublattice: int, direction: int) -> Tensor:
    """The quadrant whose tip is the given site: (d, D, x, r, R, y)."""
    position = sublattice, direction
    left = edge_and_corner(env, *position)
    quadrant = absorb_site(left, env.edges[position], network.ket[position], network.bra[position])
    return quadrant.transpose(1, 2, 0, 4, 3, 5)


def half_plane(env: Environment, sublattice: int, up: int, ket: Tensor, bra: Tensor) -> Tensor:
    """The left half of the lattice, ending in a site whose right leg may have any size.

    corner -- edge ---- y
      |        ‖
    edge ==== site ==== rR     result: (z, r, R, y)
      |        ‖
    corner -- edge ---- z
    """
    upper = absorb_site(edge_and_corner(env, sublattice, up), env.edges[sublattice, up], ket, bra)
    return contract("zdDx,xdDRry->zrRy", edge_and_corner(env, sublattice, up + 3), upper)


def join_halves(left: Tensor, right: Tensor) -> Tensor:
    """Close two halves, (z, r, R, y) and (y, l, L, z), around their open legs: (r, R, l, L)."""
    return contract("zrRy,ylLz->rRlL", left, right)


def bond_ring(env: Environment, direction: int) -> Tensor:
    """The whole lattice with one bond of A cut open, as a matrix (u U, d D)."""
    ring = join_halves(side(env, 0, direction), side(env, 1, direction + 2))
    return ring.reshape(ring.shape[0] * ring.shape[1], -1)


def plaquette_matrix(env: Environment, plaquette: int) -> Tensor:
    """The four corners that meet in one plaquette, with one χ bond cut open."""
    first, second, third, fourth = (env.corners[plaquette + k, k] for k in range(4))
    matrix: Tensor = first @ second @ third @ fourth
    return matrix


def _angle(env: Environment, sublattice: int, direction: int) -> Tensor:
    """A corner with both its edges and the corner after them: (x, l, L, u, U, y)."""
    top = edge_and_corner(env, sublattice, direction + 1)
    return contract("xlLb,buUy->xlLuUy", edge_and_corner(env, sublattice, direction), top)


def site_environment(env: Environment, sublattice: int) -> Tensor:
    """The whole lattice without one site: (U, R, D, L, u, r, d, l)."""
    return contract(
        "xlLuUy,yrRdDx->URDLurdl", _angle(env, sublattice, 0), _angle(env, sublattice, 2)
    )


def bra_derivative(env: Environment, sublattice: int, ket: Tensor) -> Tensor:
    """The whole lattice without the bra of one site: (p, U, R, D, L)."""
    block = contract("purdl,xlLuUy->prdxLUy", ket, _angle(env, sublattice, 0))
    return contract("prdxLUy,yrRdDx->pURDL", block, _angle(env, sublattice, 2))


def log_value_per_site(env: Environment, network: Network) -> float:
    """ln |⟨bra|ket⟩| per site by Baxter's ratio, in which every corner and edge cancels.

    Its rings hold a site (+1), a bond (−1) or a plaquette (+1), as in Euler's formula.
    """
    sublattices, bonds = range(1 + (len(env.corners) > 1)), env.corners.bonds()
    sites = [
        np.sum(bra_derivative(env, s, network.ket[s, 0]) * network.bra[s, 0]) for s in sublattices
    ]
    plaquettes = [np.trace(plaquette_matrix(env, s)) for s in sublattices]
    rings = [np.trace(bond_ring(env, direction)) for direction in bonds]
    site, plaquette, bond = (np.log(np.abs(values)).mean() for values in (sites, plaquettes, rings))
    return float(site + plaquette - 2 * bond)
