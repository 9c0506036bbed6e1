"""Lattices, as the square lattice with some of its bonds. A missing bond has the size 1."""

from dataclasses import dataclass

from ipepsrun._core.geometry.unit_cell import DOWN, RIGHT, Pair, UnitCell

SUBLATTICES = "AB"


@dataclass(frozen=True)
class Lattice:
    """The bonds @1 to @4 lead from a site A to the right, to the left, down and up."""

    name: str
    bond_count: int  # it has the bonds from @1 up to this one

    @property
    def has_loops(self) -> bool:
        return self.bond_count > 2

    @property
    def has_columns(self) -> bool:
        return self.bond_count == 4

    @property
    def suffixes(self) -> tuple[str, ...]:
        """What can follow the @ of a term on it."""
        lines = ("row", "column") if self.has_columns else ()
        return (*SUBLATTICES, *lines, *map(str, range(1, self.bond_count + 1)))

    def sites(self, cell: UnitCell, suffix: str = "") -> list[Pair]:
        """Those that a suffix selects."""
        letters = (SUBLATTICES[cell.parity(site)] for site in range(cell.size))
        return [Pair(site) for site, letter in enumerate(letters) if suffix in ("", letter)]

    def bonds(self, cell: UnitCell, suffix: str = "") -> list[Pair]:
        """Those that a suffix selects, each from its left or upper site."""
        chosen = []
        for site in range(cell.size):
            for direction, first, line in (RIGHT, 1, "row"), (DOWN, 3, "column"):
                number, letter = first + cell.parity(site), SUBLATTICES[cell.parity(site)]
                if number <= self.bond_count and suffix in ("", letter, line, str(number)):
                    chosen.append(Pair.along(site, direction))
        return chosen


SQUARE = Lattice("square", 4)
HONEYCOMB = Lattice("honeycomb", 3)  # as a brick wall
CHAIN = Lattice("chain", 2)
LATTICES = {lattice.name: lattice for lattice in (SQUARE, HONEYCOMB, CHAIN)}
