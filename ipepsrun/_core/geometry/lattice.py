"""Lattices, as the checkerboard with some of the four bonds of A. A missing bond has size 1."""

from dataclasses import dataclass

from ipepsrun._core.states.ipeps import DOWN, LEFT, RIGHT, UP

NUMBERED_BONDS = (RIGHT, LEFT, DOWN, UP)  # @1 to @4, and the order of a Trotter step

# What a suffix of a term's name selects: sublattices, or the directions of bonds from A.
SITE_PLACES = {"A": (0,), "B": (1,)}
BOND_PLACES = {
    "A": (RIGHT, DOWN),  # the bonds whose left or upper site is A
    "B": (LEFT, UP),
    "row": (RIGHT, LEFT),
    "column": (DOWN, UP),
    **{str(number): (direction,) for number, direction in enumerate(NUMBERED_BONDS, start=1)},
}


@dataclass(frozen=True)
class Lattice:
    name: str
    directions: tuple[int, ...]  # of the bonds of A
    suffixes: tuple[str, ...]  # that mean something on it

    @property
    def has_loops(self) -> bool:
        return len(self.directions) > 2

    @property
    def obstacle_to_one_tensor(self) -> str | None:
        is_square = self.directions == NUMBERED_BONDS
        return None if is_square else f"the {self.name} lattice lacks the symmetry of the square"


SQUARE = Lattice("square", NUMBERED_BONDS, tuple(BOND_PLACES))
HONEYCOMB = Lattice("honeycomb", NUMBERED_BONDS[:3], ("A", "B", "1", "2", "3"))  # a brick wall
CHAIN = Lattice("chain", NUMBERED_BONDS[:2], ("A", "B", "1", "2"))
LATTICES = {lattice.name: lattice for lattice in (SQUARE, HONEYCOMB, CHAIN)}
