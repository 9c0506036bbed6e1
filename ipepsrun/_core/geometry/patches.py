"""Pieces of a periodic lattice that are small enough for a state vector."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from math import dist
from typing import NamedTuple

from ipepsrun._core.geometry.unit_cell import Pair, UnitCell, cells_of_size

_SIZES = (8, 9, 12, 6, 4, 3, 2)  # in the order of preference; eight give a site four neighbours


class Patch(NamedTuple):
    sites: list[int]  # the site of the cell that each of its own stands for
    copies: dict[Pair, list[tuple[int, int]]]  # its own sites on which a pair of the cell recurs
    inner: Sequence[Pair]  # the pairs whose first copy has the surroundings that they should have


@lru_cache(maxsize=16)
def covering_patches(cell: UnitCell, pairs: tuple[Pair, ...], most_sites: int) -> list[Patch]:
    """A torus that the cell tiles, or else an open cluster around each pair."""
    sizes = [size for size in _SIZES if size <= max(most_sites, 2)]
    if tori := [_torus(cell, pairs, torus) for size in sizes for torus in tiled_tori(cell, size)]:
        return [max(tori, key=_coordination)]
    return [_cluster(cell, pairs, pair, sizes[0]) for pair in pairs]


def tiled_tori(cell: UnitCell, size: int) -> list[UnitCell]:
    """All of that size whose periods are periods of the cell."""
    tori = (torus for torus in cells_of_size(size) if torus.refines(cell))
    return sorted(tori, key=lambda torus: (torus.height, (torus.shift - 3) % torus.width))


def _torus(cell: UnitCell, pairs: Sequence[Pair], torus: UnitCell) -> Patch:
    sites = [cell.site_at(torus.position(site)) for site in range(torus.size)]
    copies = {
        pair: [torus.ends(Pair(n, pair.offset)) for n, own in enumerate(sites) if own == pair.site]
        for pair in pairs
    }
    return Patch(sites, copies, pairs)


def _cluster(cell: UnitCell, pairs: Sequence[Pair], centre: Pair, size: int) -> Patch:
    """The two sites of a pair, and those nearest to them."""
    ends, near = [(0, 0), centre.offset], range(-3, 5)
    around = sorted(product(near, near), key=lambda at: sum(dist(at, e) for e in ends))
    numbers = {at: n for n, at in enumerate([*dict.fromkeys(ends + around)][:size])}
    sites = [cell.partner(Pair(centre.site, at)) for at in numbers]
    copies: dict[Pair, list[tuple[int, int]]] = {pair: [] for pair in pairs}
    for ((x, y), first), pair in product(numbers.items(), pairs):
        second = numbers.get((x + pair.offset[0], y + pair.offset[1]))
        if sites[first] == pair.site and second is not None:
            copies[pair].append((first, second))
    return Patch(sites, copies, [centre])


def _coordination(patch: Patch) -> float:
    """The number of different pairs of sites that hold a term, per site."""
    pairs = {frozenset(ends) for copies in patch.copies.values() for ends in copies}
    return len(pairs) / len(patch.sites)
