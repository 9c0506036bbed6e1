"""The steps of a run, and which of them are measured."""

import math
from bisect import bisect_right
from fractions import Fraction

from ipepsrun._spec.spec import Spec

_SLACK = 1e-7  # of a step: this close to a grid point counts as on it


class Grid:
    """The points origin + k·step, summed as the decimals they print as: 3 × 0.1 is 0.3."""

    def __init__(self, origin: float, step: float) -> None:
        self._origin, self._step = origin, step
        start, stride = Fraction(repr(origin)), Fraction(repr(step))
        self._denominator = start.denominator * stride.denominator
        self._start = start.numerator * stride.denominator
        self._stride = stride.numerator * start.denominator

    def point(self, index: int) -> float:
        return (self._start + index * self._stride) / self._denominator

    def position(self, value: float) -> float:
        """How many steps `value` lies from the origin."""
        return (value - self._origin) / self._step

    def index(self, value: float) -> int | None:
        """The index of the point at `value`, if there is one."""
        position = self.position(value)
        if math.isfinite(position) and abs(position - round(position)) <= _SLACK:
            return round(position)
        return None


class Schedule:
    """The steps from row `origin_step`, which is at `origin_time`, to the end of the spec."""

    def __init__(self, spec: Spec, origin_step: int = 0, origin_time: float = 0.0) -> None:
        self._spec = spec
        self._origin_step, self._origin_time = int(origin_step), float(origin_time)
        # A continuation that starts on the grid of an unbroken run stays on that very grid.
        self._grid = Grid(0.0, spec.step_length)
        first = self._grid.index(self._origin_time)
        if first is None:
            self._grid, first = Grid(self._origin_time, spec.step_length), 0
        self._index_of_row_0 = first - self._origin_step

        last = self._grid.index(spec.end)
        self._ends_on_grid = last is not None and last > first
        if spec.end <= self._origin_time:
            last = first
        elif last is None or last <= first:
            last = max(math.ceil(self._grid.position(spec.end)), first + 1)
        self.last_step = last - self._index_of_row_0

    def step(self, n: int) -> tuple[float, float, float]:
        """The start, the length and the end of the step that leads to row `n`."""
        if not self._origin_step < n <= self.last_step:
            raise IndexError(f"step {n} is not among {self._origin_step + 1}…{self.last_step}")
        start, end = self._time(n - 1), self._time(n)
        if n < self.last_step or self._ends_on_grid:
            return start, self._spec.step_length, end
        return start, float(Fraction(repr(end)) - Fraction(repr(start))), end

    def is_measured(self, n: int) -> bool:
        every, moments = self._spec.measure_every, self._spec.measure_at
        if n in (0, self.last_step) or (every is not None and n % every == 0):
            return True
        # A change of step can leave a listed moment between two rows; the later one takes it.
        slack = _SLACK * self._spec.step_length
        before = bisect_right(moments, self._time(n - 1) + slack)
        return bisect_right(moments, self._time(n) + slack) > before

    def _time(self, n: int) -> float:
        if n == self._origin_step:
            return self._origin_time
        if n == self.last_step:
            return self._spec.end
        return self._grid.point(self._index_of_row_0 + n)
