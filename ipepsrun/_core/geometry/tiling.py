"""How many tensors a model needs, and which of its gates can act at the same time."""

from collections.abc import Iterable
from functools import lru_cache
from itertools import count, product

from ipepsrun._core.geometry.lattice import Lattice, Places
from ipepsrun._core.geometry.unit_cell import Pair, Position, UnitCell, cells_of_size, common_cell

MOST_TENSORS = 64  # the spec refuses more: a step then takes minutes at any useful D


@lru_cache(maxsize=64)
def smallest_cell(
    lattice: Lattice, places: frozenset[Places], periods: frozenset[UnitCell] = frozenset()
) -> UnitCell:
    """One that has all these periods, and on which no gate's path meets a tensor twice.

    Of several with the same size, it is the one whose copies of a site lie furthest apart.
    """
    least = common_cell(lattice.least_cell, *periods, *(each.period for each in places))
    gated = [each for each in (lattice.pairs(), *places) if each.pairs[0].offset != (0, 0)]

    def holds_the_gates(cell: UnitCell) -> bool:
        paths = (sites_on_path(lattice, cell, pair) for each in gated for pair in each.on(cell))
        return all(len(set(sites)) == len(sites) for sites in paths)

    sizes = (multiple * least.size for multiple in count(1))
    by_size = (
        [c for c in cells_of_size(n) if c.refines(least) and holds_the_gates(c)] for n in sizes
    )
    return max(next(filter(None, by_size)), key=shortest_period)


def sites_on_path(lattice: Lattice, cell: UnitCell, pair: Pair) -> list[int]:
    return [pair.site, *map(cell.partner, lattice.path(cell, pair))]


def layers(lattice: Lattice, cell: UnitCell, pairs: Iterable[Pair]) -> list[list[Pair]]:
    """Groups of parallel pairs whose paths share no site, and which can be gated together."""
    groups: list[tuple[list[Pair], set[int]]] = []
    for pair in pairs:
        sites = set(sites_on_path(lattice, cell, pair))
        for layer, taken in groups:
            if layer[0].offset == pair.offset and taken.isdisjoint(sites):
                layer.append(pair)
                taken |= sites
                break
        else:
            groups.append(([pair], sites))
    return [layer for layer, _ in groups]


def crossings(
    lattice: Lattice, cell: UnitCell, pairs: Iterable[Pair]
) -> list[list[tuple[Position, Position]]]:
    """For each bond, the two ends of every pair whose path crosses it, as seen from that bond."""
    found: dict[Pair, list[tuple[Position, Position]]] = {}
    for pair in pairs:
        (right, down), x, y = pair.offset, 0, 0
        for bond in lattice.path(cell, pair):
            ends = (-x, -y), (right - x, down - y)
            x, y = x + bond.offset[0], y + bond.offset[1]
            if cell.is_reversed(bond):
                ends = (right - x, down - y), (-x, -y)
            found.setdefault(cell.oriented(bond), []).append(ends)
    return list(found.values())


def shortest_period(cell: UnitCell) -> int:
    """The square of the distance between two copies of a site."""
    vectors = product(range(-cell.width, cell.width + 1), range(cell.size + 1))
    return min(x * x + y * y for x, y in vectors if (x or y) and not cell.site_at((x, y)))
