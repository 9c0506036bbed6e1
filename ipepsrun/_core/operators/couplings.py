"""The coefficient of a term: a number, or a function of time."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from math import cos, floor, tau
from typing import NamedTuple

import numpy as np


@dataclass(frozen=True)
class Ramp:
    """Linear between rising `times`, and constant outside them."""

    times: tuple[float, ...]
    values: tuple[float, ...]

    def at(self, time: float) -> float:
        return float(np.interp(time, self.times, self.values))

    def __mul__(self, factor: float) -> "Ramp":
        return Ramp(self.times, tuple(factor * value for value in self.values))

    def __bool__(self) -> bool:
        return any(self.values)

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.times

    @property
    def sample_times(self) -> tuple[float, ...]:
        return self.times


@dataclass(frozen=True)
class Drive:
    """mean + amplitude · cos(2πt/period + phase)."""

    mean: float
    amplitude: float
    period: float
    phase: float

    def at(self, time: float) -> float:
        return self.mean + self.amplitude * cos(tau * time / self.period + self.phase)

    def __mul__(self, factor: float) -> "Drive":
        return replace(self, mean=factor * self.mean, amplitude=factor * self.amplitude)

    def __bool__(self) -> bool:
        return bool(self.mean or self.amplitude)

    @property
    def kinks(self) -> tuple[float, ...]:
        return ()

    @property
    def sample_times(self) -> tuple[float, ...]:
        """Two drives that agree at these unrelated phases agree always."""
        return tuple(self.period * root**0.5 for root in (2, 3, 5, 7))


@dataclass(frozen=True)
class InLayer:
    """The angle of a term in one of the `count` layers of a circuit.

    Each layer has its own part of a period, so a circuit is a model that depends on time. An angle
    that follows a ramp or a drive is taken in the middle of each period.
    """

    angle: "float | Ramp | Drive"
    index: int
    count: int

    def at(self, time: float) -> float:
        is_on = floor(time % 1 * self.count) == self.index
        return value_at(self.angle, floor(time) + 0.5) if is_on else 0.0

    def __mul__(self, factor: float) -> "InLayer":
        return replace(self, angle=self.angle * factor)

    def __bool__(self) -> bool:
        return bool(self.angle)

    @property
    def kinks(self) -> tuple[float, ...]:
        return ()

    @property
    def sample_times(self) -> tuple[float, ...]:
        times = (0.0, *self.angle.sample_times) if isinstance(self.angle, Varying) else (0.0,)
        return tuple(floor(time) + (self.index + 0.5) / self.count for time in times)


Varying = Ramp | Drive | InLayer
Coupling = float | Varying


def value_at(coupling: Coupling, time: float) -> float:
    return coupling.at(time) if isinstance(coupling, Varying) else coupling


class TimeDependence(NamedTuple):
    """That of several couplings together."""

    varying: list[Varying]
    kinks: list[float]  # the times at which some coupling changes its slope
    sample_times: list[float]  # a symmetry that holds at these times holds always

    @classmethod
    def of(cls, couplings: Iterable[Coupling]) -> "TimeDependence":
        varying = [coupling for coupling in couplings if isinstance(coupling, Varying)]
        times = sorted({0.0, *(time for coupling in varying for time in coupling.sample_times)})
        times += [(earlier + later) / 2 for earlier, later in pairwise(times)]
        return cls(varying, sorted({time for each in varying for time in each.kinks}), times)

    @property
    def is_constant(self) -> bool:
        return not self.varying

    @property
    def period(self) -> float | None:
        """That of the slowest drive, if it has drives and all of them repeat with that."""
        periods = [each.period for each in self.varying if isinstance(each, Drive)]
        longest = max(periods, default=0.0)
        return longest if periods and all(_is_whole(longest / p) for p in periods) else None

    def ends_a_period(self, time: float) -> bool:
        """Without a period, any time does."""
        return not self.period or _is_whole(time / self.period)

    def repeats_from(self, time: float) -> bool:
        """Whether all ramps have ended. The angles of a circuit must be alike in all periods."""
        others = (each for each in self.varying if not (self.period and isinstance(each, Drive)))
        angles = (each.angle if isinstance(each, InLayer) else each for each in others)
        return all(a.kinks and a.kinks[-1] <= time for a in angles if isinstance(a, Varying))


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-6
