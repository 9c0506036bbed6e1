"""A momentum that is commensurate with the lattice, and the period of its plane wave."""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm

from ipepsrun._core.geometry.unit_cell import Position, UnitCell


@dataclass(frozen=True)
class WaveVector:
    """In units of π, along the axes of the lattice of the tensors."""

    x: Fraction
    y: Fraction

    def __str__(self) -> str:
        return f"[{self.x}, {self.y}]"

    @property
    def columns(self) -> dict[str, float]:
        return {"qx": float(self.x), "qy": float(self.y)}

    def phase(self, position: Position) -> Fraction:
        """q·r in units of π, from 0 to 2."""
        return (self.x * position[0] + self.y * position[1]) % 2

    @property
    def order(self) -> int:
        """The number of different phases that its wave has."""
        return lcm((self.x / 2).denominator, (self.y / 2).denominator)

    @property
    def period(self) -> UnitCell:
        width = (self.x / 2).denominator
        height = self.order // width
        return UnitCell(width, height, next(x for x in range(width) if not self.phase((x, height))))

    def on_periods_of(self, cell: UnitCell) -> set[Fraction]:
        """The phases by which the translations of a cell shift the wave."""
        steps = self.phase((cell.width, 0)), self.phase((cell.shift, cell.height))
        count = lcm(*((step / 2).denominator for step in steps))
        return {Fraction(2 * n, count) for n in range(count)}

    def without_loops(self) -> "WaveVector":
        """Separate chains may each have their own phase, and this choice takes fewest tensors."""
        return WaveVector(self.x, self.x)
