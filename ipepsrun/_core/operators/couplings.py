"""The coefficient of a term: a number, or a function of time."""

from dataclasses import dataclass, replace
from math import cos, tau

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


Varying = Ramp | Drive
Coupling = float | Varying


def value_at(coupling: Coupling, time: float) -> float:
    return coupling.at(time) if isinstance(coupling, Varying) else coupling
