"""The steps of a run, and which of them are measured."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from ipepsrun._spec.spec import Spec

_SLACK = 1e-7  # of a step: this close to a grid point counts as on it
_MOST_PERIODS = 10_000


class Grid:
    """The points origin + k·step, summed as the decimals they print as: 3 × 0.1 is 0.3."""

    def __init__(self, origin: float, step: float) -> None:
        self._origin, self.step, self.slack = origin, step, _SLACK * step
        start, stride = Fraction(repr(origin)), Fraction(repr(step))
        self._denominator = start.denominator * stride.denominator
        self._start = start.numerator * stride.denominator
        self._stride = stride.numerator * start.denominator

    def point(self, index: int) -> float:
        return (self._start + index * self._stride) / self._denominator

    def position(self, value: float) -> float:
        """How many steps `value` lies from the origin."""
        return (value - self._origin) / self.step

    def index(self, value: float) -> int | None:
        """The index of the point at `value`, if there is one."""
        position = self.position(value)
        if math.isfinite(position) and abs(position - round(position)) <= _SLACK:
            return round(position)
        return None

    def snapped(self, value: float) -> float:
        """The point at `value`, if there is one; else `value`."""
        index = self.index(value)
        return value if index is None else self.point(index)

    def floor(self, value: float) -> int:
        """The index of the last point that is not after `value`."""
        index = self.index(value)
        return math.floor(self.position(value)) if index is None else index

    def ceil(self, value: float) -> int:
        """The index of the first point that is not before `value`."""
        return self.floor(value) + (self.index(value) is None)


class _Stage(NamedTuple):
    """The part of the axis on which one step length holds."""

    grid: Grid
    end: float
    steps_before: int


class _Stretch(NamedTuple):
    """The steps along `grid` from one time on which a run must land to the next."""

    stage: _Stage
    grid: Grid
    first_row: int
    start: float
    last_row: int
    end: float

    def time(self, n: int) -> float:
        if n in (self.first_row, self.last_row):
            return self.start if n == self.first_row else self.end
        return self.grid.point(self.grid.floor(self.start) + n - self.first_row)


class Schedule:
    """The steps from row `origin_step`, which is at `origin_time`, to the end of the spec.

    Steps end on the multiples of the step length, counted from the start of its stage, on the
    times of `measure_at`, and on the end. A run that is continued from any other time takes whole
    steps from there, up to the next of `measure_at` or the next stage. So the next step depends
    on the time alone, and no interruption changes it.
    """

    def __init__(self, spec: Spec, origin_step: int = 0, origin_time: float = 0.0) -> None:
        self._spec, self._origin_step = spec, int(origin_step)
        self._stages = list(_stages(spec))
        self._moments = sorted({*spec.measure_at, *_ends_of_periods(spec)})
        self._has_extra_steps = any(self._stage(t).grid.index(t) is None for t in self._moments)
        self._stretches = list(self._lay_out(self._origin_step, float(origin_time)))
        self.last_step = self._stretches[-1].last_row if self._stretches else self._origin_step

    def step(self, n: int) -> tuple[float, float, float]:
        """The start, the length and the end of the step that leads to row `n`."""
        stretch = self._stretch(n)
        start, end = stretch.time(n - 1), stretch.time(n)
        index = stretch.grid.index(start)
        if index is not None and stretch.grid.index(end) == index + 1:
            return start, stretch.grid.step, end
        return start, float(Fraction(repr(end)) - Fraction(repr(start))), end

    def is_measured(self, n: int) -> bool:
        return n == self.last_step or self.is_asked_for(n)

    def is_asked_for(self, n: int) -> bool:
        """Whether a step would be measured even if the run went on after it."""
        every, count = self._spec.measure_every, n
        if n > self._origin_step:
            stretch = self._stretch(n)
            stage, time = stretch.stage, stretch.time(n)
            if n == stretch.last_row and self._is_listed(time):
                return True
            if n == self.last_step and stretch.grid.index(time) is None:
                return False  # a longer run has no step that ends here
            if self._has_extra_steps and stretch.grid is stage.grid:
                count = stage.steps_before + stage.grid.ceil(time)  # two parts of a step are one
        return n == 0 or (every is not None and count % every == 0)

    def _stretch(self, n: int) -> _Stretch:
        if not self._origin_step < n <= self.last_step:
            raise IndexError(f"step {n} is not among {self._origin_step + 1}…{self.last_step}")
        return self._stretches[bisect_left(self._stretches, n, key=attrgetter("last_row"))]

    def _stage(self, time: float) -> _Stage:
        """That of the step which begins at `time`."""
        return next(stage for stage in self._stages if time < stage.end - stage.grid.slack)

    def _is_listed(self, time: float) -> bool:
        moments, slack = self._moments, self._stage(time).grid.slack
        index = bisect_left(moments, time - slack)
        return index < len(moments) and moments[index] <= time + slack

    def _lay_out(self, row: int, time: float) -> Iterator[_Stretch]:
        moments, end = self._moments, self._spec.end
        while time < end:
            stage = self._stage(time)
            grid, stop = stage.grid, stage.end
            if (index := bisect_right(moments, time + grid.slack)) < len(moments):
                stop = min(stop, grid.snapped(min(moments[index], end)))
            if stop >= end - grid.slack:
                stop = end
            if grid.index(time) is None and not self._is_listed(time):
                grid = Grid(time, grid.step)
            last_row = row + max(grid.ceil(stop) - grid.floor(time), 1)
            yield _Stretch(stage, grid, row, time, last_row, stop)
            row, time = last_row, stop


def _stages(spec: Spec) -> Iterator[_Stage]:
    steps = 0
    for start, end, length in spec.stages.spans():
        yield (stage := _Stage(Grid(start, length), end, steps))
        steps += stage.grid.ceil(min(end, spec.end))


def _ends_of_periods(spec: Spec) -> Iterator[float]:
    """The times, at least a step apart, at which a driven run looks for its steady state."""
    if spec.until and (period := spec.process().dynamics.timing.period):
        grid = Grid(0.0, period * math.ceil(max(spec.stages.value) / period))
        yield from map(grid.point, range(1, min(grid.floor(spec.end), _MOST_PERIODS) + 1))
