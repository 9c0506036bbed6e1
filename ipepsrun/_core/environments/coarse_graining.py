"""The value per site of a network that is not positive, by the tensor renormalisation group.

Such a network has competing fixed points, and the CTMRG may stay with a wrong one or with none.
Coarse graining has no boundary: it sums over a torus, on which the leading phase wins by itself.
This is the scheme of Levin and Nave with bond weights (Adachi, Okubo and Todo, arXiv:2011.01679).

    a --- b        Each site is split along a diagonal. The four halves around every other
    |     |        plaquette make a site of the next lattice, which is turned by 45°.
    d --- c        Its legs up, right, down and left lead through a, b, c and d.
"""

from itertools import count
from math import log
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import leading_svd
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.unit_cell import (
    CHECKERBOARD,
    BySide,
    Position,
    UnitCell,
    common_cell,
)
from ipepsrun._core.states.ipeps import turned

_CUTOFF = 1e-10  # of the singular values, of which the bonds get negative powers
_STEPS = 26  # the torus then has so many sites that its size shows in no digit that counts


class CoarseValue(NamedTuple):
    log_value: float  # of its size, per site
    is_exact: bool  # χ has dropped nothing


class _Lattice(NamedTuple):
    cell: UnitCell
    sites: list[Tensor]  # (up, right, down, left)
    weights: BySide[Tensor]  # the diagonal matrix on each bond


def coarse_grained(network: Network, chi: int) -> CoarseValue:
    cell = UnitCell(network.cell.width, network.cell.height, network.cell.shift)
    sites = [one_layer(network, site) for site in range(cell.size)]
    lattice = _Lattice(cell, sites, BySide.of(cell, lambda s, k: np.ones(sites[s].shape[k])))
    total, is_exact = 0.0, True
    for step in range(_STEPS):
        norms = list(map(norm, lattice.sites))
        total += np.mean([log(size or 1e-300) for size in norms]) / 2**step
        if not all(norms):
            break
        unit = [site / size for site, size in zip(lattice.sites, norms, strict=True)]
        lattice, was_cut = _coarser(lattice._replace(sites=unit), chi)
        is_exact &= not was_cut
    return CoarseValue(float(total), is_exact)


def one_layer(network: Network, site: int) -> Tensor:
    """A site with its ket and its bra as one: (up, right, down, left)."""
    both = contract("purdl,pURDL->uUrRdDlL", network.ket[site, 0], network.bra[site, 0])
    return both.reshape([np.prod(network.leg(site, direction)) for direction in range(4)])


def _coarser(lattice: _Lattice, chi: int) -> tuple[_Lattice, bool]:
    """With half as many sites, and whether χ has cut any."""
    require_time_left()
    old = common_cell(lattice.cell, CHECKERBOARD)
    weights, halves, middles, was_cut = lattice.weights.on(old), {}, {}, False
    for site, position in enumerate(old.positions):
        k = old.parity(site)  # an even site is a and c of its two plaquettes, an odd one b and d
        tensor = turned(lattice.sites[lattice.cell.site_at(position)], k + 1)
        shape = tensor.shape
        u, values, v = leading_svd(tensor.reshape(shape[0] * shape[1], -1), chi + 1)
        rank = int(np.count_nonzero(values > _CUTOFF * values[0]))
        rank, was_cut = min(rank, chi), was_cut or rank > chi
        roots, middles[site] = values[:rank] ** 0.75, values[:rank] ** -0.5
        # Each half is (the leg to the next corner clockwise, that to the one before, the new leg).
        halves[site, k] = (u[:, :rank] * roots).reshape(*shape[:2], rank)
        halves[site, k + 2] = (v[:rank].T * roots).reshape(*shape[2:], rank)

    def corner_a(position: Position) -> int:
        return old.site_at((position[0] + position[1], position[1] - position[0]))

    width = next(x for x in count(1) if not corner_a((x, 0)))
    cell = next(
        UnitCell(width, y, x) for y in count(1) for x in range(width) if not corner_a((x, y))
    )
    rings, sites = [old.plaquettes[corner_a(position)] for position in cell.positions], []
    for ring in rings:
        a, b, c, d = (halves[s, k] * weights[s, k + 1][:, None, None] for s, k in ring)
        upper, lower = contract("xwu,yxr->wyur", a, b), contract("zyd,wzl->wydl", c, d)
        sites.append(contract("wyur,wydl->urdl", upper, lower))
    return _Lattice(cell, sites, BySide.of(cell, lambda s, k: middles[rings[s][k][0]])), was_cut
