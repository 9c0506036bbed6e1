"""The periodic pattern in which tensors tile the square lattice.

Positions are (x, y), with x to the right and y downwards. Directions count clockwise from 0, which
is up. Contractions are written for direction 0, and reach the others by turning the lattice.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Generic, NamedTuple, TypeVar

Item = TypeVar("Item")
Position = tuple[int, int]
Side = tuple[int, int]  # a site of the cell, and a direction from it

UP, RIGHT, DOWN, LEFT = range(4)
STEPS: tuple[Position, ...] = ((0, -1), (1, 0), (0, 1), (-1, 0))


class Pair(NamedTuple):
    """A site of the cell, and the site at an offset from it. Without one it is the site alone."""

    site: int
    offset: Position = (0, 0)

    @classmethod
    def along(cls, site: int, direction: int) -> "Pair":
        return cls(site, STEPS[direction % 4])

    @property
    def direction(self) -> int:
        """Of a pair of nearest neighbours."""
        return STEPS.index(self.offset)

    @property
    def squared_length(self) -> int:
        return self.offset[0] ** 2 + self.offset[1] ** 2

    @property
    def is_bond(self) -> bool:
        return self.offset in STEPS


@dataclass(frozen=True)
class UnitCell:
    """The lattice modulo the vectors (width, 0) and (shift, height). Sites count row by row."""

    width: int
    height: int
    shift: int = 0

    is_symmetric = False

    @property
    def size(self) -> int:
        return self.width * self.height

    def site_at(self, position: Position) -> int:
        turns, y = divmod(position[1], self.height)
        return y * self.width + (position[0] - turns * self.shift) % self.width

    def position(self, site: int) -> Position:
        return site % self.width, site // self.width

    @cached_property
    def positions(self) -> list[Position]:
        return [self.position(site) for site in range(self.size)]

    def refines(self, other: "UnitCell") -> bool:
        """Whether whatever has the periods of `other` has those of this cell too."""
        return other.site_at((self.width, 0)) == other.site_at((self.shift, self.height)) == 0

    def partner(self, pair: Pair) -> int:
        """The second site of a pair."""
        x, y = self.position(pair.site)
        return self.site_at((x + pair.offset[0], y + pair.offset[1]))

    def ends(self, pair: Pair) -> tuple[int, int]:
        return pair.site, self.partner(pair)

    def neighbour(self, site: int, direction: int) -> int:
        return self._neighbours[site][direction % 4]

    def line(self, site: int, direction: int) -> list[int]:
        """One period of the sites in a direction, from this one on."""
        sites = [site]
        while (following := self.neighbour(sites[-1], direction)) != site:
            sites.append(following)
        return sites

    @property
    def is_bipartite(self) -> bool:
        """Whether each of its sites lies on one sublattice of the checkerboard."""
        return self.width % 2 == 0 and (self.shift + self.height) % 2 == 0

    def parity(self, site: int) -> int:
        return sum(self.position(site)) % 2

    def is_reversed(self, pair: Pair) -> bool:
        """A pair is named from its even site if it has one, and else from its upper or left one."""
        if self.is_bipartite and sum(pair.offset) % 2:
            return bool(self.parity(pair.site))
        return pair.offset[::-1] < (0, 0)

    def oriented(self, pair: Pair) -> Pair:
        right, down = pair.offset
        return Pair(self.partner(pair), (-right, -down)) if self.is_reversed(pair) else pair

    @cached_property
    def bonds(self) -> list[Pair]:
        """Each pair of nearest neighbours once, in the order of a Trotter step."""
        pairs = (Pair.along(s, k) for k in (RIGHT, LEFT, DOWN, UP) for s in range(self.size))
        return [pair for pair in pairs if not self.is_reversed(pair)]

    # What follows tells which tensors and environments differ from each other.

    @property
    def distinct_sites(self) -> range:
        return range(self.size)

    @property
    def distinct_bonds(self) -> list[Pair]:
        return self.bonds

    @cached_property
    def sides(self) -> list[Side]:
        return [(site, direction) for site in range(self.size) for direction in range(4)]

    def slot(self, side: Side) -> int:
        """Its place among `sides`."""
        return 4 * side[0] + side[1] % 4

    @cached_property
    def plaquettes(self) -> list[list[Side]]:
        """The sites around each, clockwise, with the direction in which each is at the top left."""
        rings = [[(site, 0)] for site in range(self.size)]
        for ring in rings:
            for direction in range(1, 4):
                ring.append((self.neighbour(ring[-1][0], direction), direction))
        return rings

    def once_each(self, task: Callable[[Side], Item], sides: Sequence[Side]) -> list[Item]:
        """Map a task over sides, without repeating it for those that are alike."""
        done = {slot: task(side) for slot, side in {self.slot(s): s for s in sides}.items()}
        return [done[self.slot(side)] for side in sides]

    @cached_property
    def _neighbours(self) -> list[list[int]]:
        return [[self.partner(Pair(site, step)) for step in STEPS] for site in range(self.size)]


@dataclass(frozen=True)
class SymmetricCell(UnitCell):
    """The checkerboard, filled with one tensor that has all symmetries of the square (C4v).

    All its sides are alike, so a contraction needs one corner and one edge in place of eight.
    """

    is_symmetric = True

    @property
    def distinct_sites(self) -> range:
        return range(1)

    @property
    def distinct_bonds(self) -> list[Pair]:
        return self.bonds[:1]

    @cached_property
    def sides(self) -> list[Side]:
        return [(0, 0)]

    def slot(self, side: Side) -> int:
        return 0

    @cached_property
    def plaquettes(self) -> list[list[Side]]:
        return [self.sides]


def cells_of_size(size: int) -> Iterator[UnitCell]:
    """Every way to repeat so many sites over the lattice."""
    for height in (height for height in range(1, size + 1) if size % height == 0):
        width = size // height
        yield from (UnitCell(width, height, shift) for shift in range(width))


def common_cell(*cells: UnitCell) -> UnitCell:
    """The smallest that refines all of these."""

    def is_period(vector: Position) -> bool:
        return not any(cell.site_at(vector) for cell in cells)

    width = next(x for x in count(1) if is_period((x, 0)))
    return next(UnitCell(width, y, x) for y in count(1) for x in range(width) if is_period((x, y)))


ONE_SITE = UnitCell(1, 1)
CHECKERBOARD = UnitCell(2, 1, shift=1)
SYMMETRIC = SymmetricCell(2, 1, shift=1)


class BySide(Generic[Item]):
    """One item for each of the `sides` of a cell."""

    def __init__(self, cell: UnitCell, items: Iterable[Item]) -> None:
        self.cell, self._items = cell, tuple(items)

    @classmethod
    def of(cls, cell: UnitCell, item_at: Callable[[int, int], Item]) -> "BySide[Item]":
        return cls(cell, (item_at(*side) for side in cell.sides))

    def __getitem__(self, side: Side) -> Item:
        return self._items[self.cell.slot(side)]

    def __iter__(self) -> Iterator[Item]:
        return iter(self._items)

    def on(self, cell: UnitCell) -> "BySide[Item]":
        """The same pattern, repeated over a larger cell."""
        return BySide.of(cell, lambda s, k: self[self.cell.site_at(cell.position(s)), k])
