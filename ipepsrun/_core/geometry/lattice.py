"""Lattices, each drawn on the square lattice of the tensors with one site for each of its own.

A bond of the square lattice that holds no term has the size 1. Two sites that it does not join are
joined by a path along the bonds that both lattices share.
"""

import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from math import dist
from typing import NamedTuple

from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.unit_cell import (
    CHECKERBOARD,
    DOWN,
    LEFT,
    ONE_SITE,
    RIGHT,
    STEPS,
    UP,
    Pair,
    Position,
    UnitCell,
    common_cell,
)

Vector = tuple[float, float]

SHELLS = ("", "second", "third")
PARITIES = ("even", "odd")  # the sublattices of the checkerboard, whatever the letters are
_LINES = {"row": STEPS[RIGHT], "column": STEPS[DOWN]}
_NUMBERED = {"1": (0, RIGHT), "2": (1, RIGHT), "3": (0, DOWN), "4": (1, DOWN)}
_REACH = range(-4, 5)  # of an offset between third neighbours, on any lattice


class Places(NamedTuple):
    """Sites or pairs that recur with a period."""

    period: UnitCell
    pairs: tuple[Pair, ...]

    def on(self, cell: UnitCell) -> tuple[Pair, ...]:
        """On a cell that lacks their period, each is listed as often as it occurs."""
        return tuple(
            Pair(cell.site_at(position), pair.offset)
            for position in common_cell(cell, self.period).positions
            for pair in self.pairs
            if pair.site == self.period.site_at(position)
        )

    def starting_on(self, period: UnitCell, site: int) -> "Places":
        """Those whose first site is a given one of another period."""
        joint = common_cell(self.period, period)
        kept = (p for p in self.on(joint) if period.site_at(joint.position(p.site)) == site)
        return Places(joint, tuple(kept))


@dataclass(frozen=True)
class Lattice:
    """The site (x, y) lies at x a₁ + y a₂ plus a displacement, in units of the bond length.

    The bonds @1 to @4 lead from an even site to the right, to the left, down and up.
    """

    name: str
    axes: tuple[Vector, Vector]
    period: UnitCell = ONE_SITE
    displacements: tuple[Vector, ...] = ((0.0, 0.0),)  # for each site of `period`
    usual_pattern: Pattern = Pattern(CHECKERBOARD, "AB")  # noqa: RUF009 - it is frozen
    given_pattern: Pattern | None = None

    @property
    def pattern(self) -> Pattern:
        return self.given_pattern or self.usual_pattern

    @cached_property
    def has_loops(self) -> bool:
        return any(pair.offset[1] for pair in self.shells[0])

    @cached_property
    def has_columns(self) -> bool:
        """Whether its rows and its columns are straight lines of bonds."""
        return self.has_loops and self.period == ONE_SITE

    @cached_property
    def is_bipartite(self) -> bool:
        return all(pair.is_bond for pair in self.shells[0])

    @property
    def least_cell(self) -> UnitCell:
        """Unless a pattern is given, a bipartite lattice is always free to order as one."""
        pattern = self.pattern.cell if self.given_pattern or self.is_bipartite else ONE_SITE
        return common_cell(self.period, pattern)

    @cached_property
    def suffixes(self) -> tuple[str, ...]:
        """What can follow the @ of a term on it, beside an offset."""
        lines = _LINES if self.has_columns else ()
        numbers = [n for n in _NUMBERED if self.is_bipartite and self.pairs(n).pairs]
        return (*sorted(self.pattern.letters), *lines, *numbers, *SHELLS[1:], *PARITIES)

    def distance(self, start: Position, offset: Position) -> float:
        end = start[0] + offset[0], start[1] + offset[1]
        return dist(self._location(start), self._location(end))

    @cached_property
    def shells(self) -> list[tuple[Pair, ...]]:
        """The first, second and third neighbours, each pair from its upper or left site."""
        by_distance: dict[float, list[Pair]] = {}
        for (site, at), y, x in product(enumerate(self.period.positions), _REACH, _REACH):
            if (y, x) > (0, 0):
                distance = round(self.distance(at, (x, y)), 9)
                by_distance.setdefault(distance, []).append(Pair(site, (x, y)))
        return [tuple(by_distance[distance]) for distance in sorted(by_distance)[: len(SHELLS)]]

    def radius(self, shell: int) -> float:
        """The distance of the neighbours in a shell, which count from 0."""
        site, offset = self.shells[shell][0]
        return self.distance(self.period.position(site), offset)

    def sites(self, suffix: str = "") -> Places:
        """Those that a suffix selects."""
        return self._starting_on(suffix, Places(ONE_SITE, (Pair(0),)))

    def pairs(self, suffix: str = "") -> Places:
        """Those that a suffix selects, each from the site of the first operator."""
        letter, offset = split_suffix(suffix)
        if offset:
            return self._starting_on(letter, Places(ONE_SITE, (Pair(0, offset),)))
        if suffix in SHELLS:
            return Places(self.period, self.shells[SHELLS.index(suffix)])
        if suffix in _LINES:
            return self._bonds_along(_LINES[suffix])
        if suffix in _NUMBERED:
            parity, direction = _NUMBERED[suffix]
            return self._bonds_along(STEPS[direction]).starting_on(CHECKERBOARD, parity)
        return self._starting_on(suffix, self.pairs())

    def is_in_reach(self, places: Places) -> bool:
        """Whether none of these pairs lies further apart than third neighbours."""
        joint = common_cell(places.period, self.period)
        distances = (self.distance(joint.position(s), offset) for s, offset in places.on(joint))
        return all(distance < self.radius(len(SHELLS) - 1) + 1e-9 for distance in distances)

    def path(self, cell: UnitCell, pair: Pair) -> list[Pair]:
        """The bonds of the tensors from the first site of a pair to the second."""
        bonds, site = [], pair.site
        for direction in _directions(self, self.period.site_at(cell.position(site)), pair.offset):
            bonds.append(Pair.along(site, direction))
            site = cell.neighbour(site, direction)
        return bonds

    def _bonds_along(self, step: Position) -> Places:
        return Places(self.period, tuple(pair for pair in self.shells[0] if pair.offset == step))

    def _starting_on(self, letter: str, places: Places) -> Places:
        if letter in PARITIES:
            return places.starting_on(CHECKERBOARD, PARITIES.index(letter))
        if letter:
            return places.starting_on(self.pattern.cell, self.pattern.letters.index(letter))
        return places

    def _location(self, position: Position) -> Vector:
        (x, y), (first, second) = position, self.axes
        shift = self.displacements[self.period.site_at(position)]
        return x * first[0] + y * second[0] + shift[0], x * first[1] + y * second[1] + shift[1]


def split_suffix(suffix: str) -> tuple[str, Position | None]:
    """A suffix such as A(1,-1) as its letter and its offset. Any other has no offset."""
    if match := re.fullmatch(r"([A-Z]?)\((-?\d+),(-?\d+)\)", suffix):
        return match[1], (int(match[2]), int(match[3]))
    return suffix, None


@lru_cache(maxsize=1024)
def _directions(lattice: Lattice, site: int, offset: Position) -> tuple[int, ...]:
    """Those of a shortest path. From its upper end it runs along the row as early as it can."""
    period = lattice.period
    if offset in STEPS:
        return (STEPS.index(offset),)
    if offset[::-1] < (0, 0):
        back = _directions(lattice, period.partner(Pair(site, offset)), (-offset[0], -offset[1]))
        return tuple((direction + 2) % 4 for direction in reversed(back))
    found: dict[Position, tuple[int, ...]] = {(0, 0): ()}
    while offset not in found:
        for (at, way), direction in product(list(found.items()), (RIGHT, LEFT, DOWN, UP)):
            start, step = period.position(period.partner(Pair(site, at))), STEPS[direction]
            if lattice.distance(start, step) < 1 + 1e-9:
                found.setdefault((at[0] + step[0], at[1] + step[1]), (*way, direction))
    return found[offset]


_ROOT = 3**0.5
_THREE_SITES = UnitCell(3, 1, shift=2)

SQUARE = Lattice("square", ((1, 0), (0, 1)))
HONEYCOMB = Lattice("honeycomb", ((_ROOT / 2, 0), (0, 1.5)), CHECKERBOARD, ((0, 0.5), (0, 0)))
CHAIN = Lattice("chain", ((1, 0), (0, 1e3)))  # rows that are too far apart to be neighbours
TRIANGULAR = Lattice("triangular", ((1, 0), (-0.5, _ROOT / 2)))
# Its triangles are A(0,0) B(1,0) C(1,1) and B(1,0) C(2,0) A(2,1), so that no tensor is empty.
KAGOME = Lattice(
    "kagome",
    ((1, -_ROOT / 3), (0, 2 * _ROOT / 3)),
    _THREE_SITES,
    ((0, 0), (0, _ROOT / 3), (-0.5, _ROOT / 6)),
    Pattern(_THREE_SITES, "ABC"),
)
LATTICES = {lattice.name: lattice for lattice in (SQUARE, HONEYCOMB, CHAIN, TRIANGULAR, KAGOME)}
