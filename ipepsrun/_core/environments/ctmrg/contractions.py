"""The infinite lattice with one bond, one plaquette or one site cut open."""

from functools import reduce

import numpy as np

from ipepsrun._core.base.linalg import damped_cholesky
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import Pair, Side, UnitCell
from ipepsrun._core.states.ipeps import IPEPS


def bond_ring(env: CtmEnvironment, bond: Pair) -> Tensor:
    """The whole lattice with one bond cut open, as a matrix (u U, d D)."""
    other = env.beyond(env.cell.partner(bond), bond.direction + 2)
    ring = contract("zuUy,ydDz->uUdD", env.beyond(bond.site, bond.direction), other)
    return ring.reshape(ring.shape[0] * ring.shape[1], -1)


def meeting_corners(cell: UnitCell, site: int, direction: int) -> list[Side]:
    """The four corners that fill the lattice with this one, clockwise from it."""
    ring = [(site, direction)]
    for turn in range(direction, direction + 3):
        ring.append((cell.neighbour(ring[-1][0], turn - 1), turn + 1))
    return ring


def plaquette_matrix(env: CtmEnvironment, site: int) -> Tensor:
    """The four corners that meet at the upper left of a site, with one χ bond cut open."""
    return reduce(np.matmul, (env.corners[side] for side in meeting_corners(env.cell, site, 0)))


def _angle(env: CtmEnvironment, site: int, direction: int) -> Tensor:
    """A corner with both its edges and the corner after them: (x, l, L, u, U, y)."""
    left, top = (env.edge_and_corner(site, direction + turn) for turn in (0, 1))
    return contract("xlLb,buUy->xlLuUy", left, top)


def site_environment(env: CtmEnvironment, site: int) -> Tensor:
    """The whole lattice without one site: (U, R, D, L, u, r, d, l)."""
    return contract("xlLuUy,yrRdDx->URDLurdl", _angle(env, site, 0), _angle(env, site, 2))


def site_metric_factors(env: CtmEnvironment, state: IPEPS, damping: float) -> list[Tensor]:
    """For each tensor A, the L with L L† = G + damping/‖A‖², where ⟨A, G A⟩ = 1 is the norm."""
    factors = []
    for index, site in enumerate(state.sites):
        rows = site.reshape(site.shape[0] * site.shape[1], -1)
        metric = site_environment(env, index).reshape(rows.shape[1], -1)
        metric = metric / np.vdot(rows, rows @ metric.T)
        factors.append(damped_cholesky(metric, damping / norm(site) ** 2))
    return factors


def bra_derivative(env: CtmEnvironment, site: int, ket: Tensor) -> Tensor:
    """The whole lattice without the bra of one site: (p, U, R, D, L)."""
    block = contract("purdl,xlLuUy->prdxLUy", ket, _angle(env, site, 0))
    return contract("prdxLUy,yrRdDx->pURDL", block, _angle(env, site, 2))


def log_value_per_site(env: CtmEnvironment, network: Network) -> float:
    """ln |⟨bra|ket⟩| per site by Baxter's ratio, in which every corner and edge cancels.

    Its rings hold a site (+1), a bond (−1) or a plaquette (+1), as in Euler's formula.
    """
    sites = [env.value_with(s, network.site(s, 0, env)) for s in env.cell.distinct_sites]
    plaquettes = [np.trace(plaquette_matrix(env, s)) for s in env.cell.distinct_sites]
    rings = [np.trace(bond_ring(env, bond)) for bond in env.cell.distinct_bonds]
    site, plaquette, bond = (np.log(np.abs(values)).mean() for values in (sites, plaquettes, rings))
    return float(site + plaquette - 2 * bond)
