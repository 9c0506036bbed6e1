"""The error of a correlation from the finite D, by comparison with a response at another D.

The losses of the equilibrium itself mostly cancel in a signal, so they cannot tell this error.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from math import acos, ceil, inf

import numpy as np

from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.solvers.spectrum.response import Response

_MARGIN = 1.5  # on the distance to a smaller D; neighbouring D share some errors
_LEAST_RATIO, _LARGEST_RATIO = 0.5, 0.9  # of the errors at two D; the first is for D = 3 and 2
_NO_LOSS = 1e-5
_MOST_INTERVALS = 20  # up to the horizon, which weak pair terms would put far away


class TruncationError(ABC):
    @abstractmethod
    def of(self, main: Response, value: float, time: float, *, in_passing: bool) -> float:
        """Of the `value` that the main response has at this time."""

    @abstractmethod
    def snapshot(self) -> dict[str, Tensor]: ...

    def advance(self, length: float, steps: int) -> None:  # noqa: B027
        """Keep pace with the main response."""


@dataclass(frozen=True)
class FromBelow(TruncationError):
    """A response at a smaller D runs beside the main one."""

    rival: Response

    def of(self, main: Response, value: float, time: float, *, in_passing: bool) -> float:
        distance = abs(value - self.rival.measure(in_passing=in_passing).value)
        ratio = max(map(_ratio, main.losses, self.rival.losses))
        least = main.admixture * abs(value)  # as two D can agree by chance
        return max(_MARGIN * distance * max(ratio / (1 - ratio), 1.0), least)

    def advance(self, length: float, steps: int) -> None:
        self.rival.advance(length, steps)

    def snapshot(self) -> dict[str, Tensor]:
        return self.rival.snapshot()


@dataclass(frozen=True)
class FromAbove(TruncationError):
    """For a ground state at D = 2, which has no useful D below it.

    The light states of a larger D gather noise, so that is followed only up to a horizon. Near a
    ground state the entanglement stays bounded, and the error goes on as an error of frequency.
    """

    static: float  # the error at t = 0
    dynamic: Tensor  # the most that has been added to it, at equal intervals up to the horizon
    horizon: float
    knee: float  # up to this time the error grows as t², and then as t

    @classmethod
    def measured(
        cls, own: Response, larger: Response, horizon: float, interval: float, steps: int
    ) -> "FromAbove":
        count = min(max(round(horizon / interval), 1), _MOST_INTERVALS)
        values = [[own.measure().value, larger.measure().value]]
        for _ in range(count):
            for response in own, larger:
                response.advance(interval, steps)
            values.append([own.measure().value, larger.measure().value])
        first, second = np.array(values).T
        static, weight = abs(first[0] - second[0]), abs(second[0]) or 1.0
        # A difference of the weights alone does not grow.
        rescaled = second * first[0] / weight if static < weight / 2 else second
        dynamic = np.maximum.accumulate(abs(first - rescaled))
        # A shift δω moves cos ωt by δω t sin ωt, which is quadratic until ωt reaches 1.
        turn = acos(np.clip(second[1] / weight, -1, 1))
        knee = max(interval / turn if turn else inf, horizon)
        margin = 1 / (1 - max(_ratio(larger.losses[0], own.losses[0]), _LEAST_RATIO))
        return cls(margin * float(static), margin * dynamic, count * interval, knee)

    @classmethod
    def restored(cls, snapshot: Snapshot) -> "FromAbove":
        numbers = restored_numbers(snapshot, ("static", "horizon", "knee"))
        return cls(dynamic=snapshot["memory/dynamic"], **numbers)

    def of(self, main: Response, value: float, time: float, *, in_passing: bool) -> float:
        passed = time / self.horizon
        if passed <= 1:
            return self.static + float(self.dynamic[ceil(passed * (len(self.dynamic) - 1) - 1e-6)])
        growth = passed * max(min(time, self.knee) / self.horizon, 1.0)
        return self.static + growth * float(self.dynamic[-1])

    def snapshot(self) -> dict[str, Tensor]:
        return stored_numbers(asdict(self))


def _ratio(at_larger_bond: float, at_smaller_bond: float) -> float:
    """Of two losses. If errors are in proportion to them, their distance is 1 − r of the larger."""
    return min(at_larger_bond / (at_smaller_bond + _NO_LOSS), _LARGEST_RATIO)
