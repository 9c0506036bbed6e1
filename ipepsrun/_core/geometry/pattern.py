"""Which sites are equivalent, as a spec names them by letters."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from string import ascii_uppercase

from ipepsrun._core.geometry.unit_cell import STEPS, UnitCell

_SIDES = ("above it", "to its right", "below it", "to its left")


@dataclass(frozen=True)
class Pattern:
    cell: UnitCell
    letters: str  # of its sites in turn. Those of a large cell run out before its sites do.
    name: str = field(default="", compare=False)  # as a spec gives it

    @classmethod
    def of_size(cls, width: int, height: int) -> "Pattern":
        """A rectangle whose sites all differ, lettered row by row."""
        return cls(UnitCell(width, height), ascii_uppercase[: width * height], f"{width}x{height}")

    @classmethod
    def of_rows(cls, rows: Sequence[str]) -> "Pattern":
        """From a rectangle of letters. A ValueError tells where equal letters differ."""
        width, height = len(rows[0]), len(rows)
        seen: dict[tuple[str, str], tuple[str, tuple[int, int]]] = {}
        for y, x, ((right, down), side) in product(
            range(height), range(width), zip(STEPS, _SIDES, strict=True)
        ):
            letter, neighbour = rows[y][x], rows[(y + down) % height][(x + right) % width]
            other, place = seen.setdefault((letter, side), (neighbour, (x, y)))
            if other != neighbour:
                raise ValueError(
                    f"the {letter} at {place} has {other} {side}, and the {letter} at {(x, y)} has "
                    f"{neighbour} there. Equal letters must have equal neighbours: give one of "
                    "the two a letter of its own"
                )
        first = rows[0][0]
        width = (2 * rows[0]).index(first, 1)
        height = next(y for y in range(1, height + 1) if first in rows[y % len(rows)])
        cell = UnitCell(width, height, rows[height % len(rows)].index(first))
        return cls(cell, "".join(rows[y][x] for x, y in cell.positions), "/".join(rows))
