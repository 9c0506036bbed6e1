"""How an environment nears its fixed point, as told by what each sweep changes."""

from dataclasses import dataclass, field

import numpy as np

_ROUNDING = 1e-13  # changes this small are noise, and their ratios mean nothing
SINGLE_NOISE = 2e-6  # the usual change that rounding makes in single precision
_PATIENCE = 30  # sweeps without a new smallest change before giving up
_SLOWEST = 0.99  # of the rates at which changes fall from sweep to sweep
_LEVEL = 1.05  # changes within this factor of each other show no progress
_STEADY = 8  # sweeps over which a rate must hold to be that of a mode


@dataclass
class ConvergenceMonitor:
    known_rate: float = 0.0  # of the slowest mode, which faster ones may hide for a while
    changes: list[float] = field(default_factory=list)

    @property
    def distance_left(self) -> float:
        """The sum of all later changes. Near a critical point that is many times the last."""
        if self.changes[-1] < _ROUNDING:
            return self.changes[-1]
        span = min(len(self.changes) - 1, 2)  # changes may alternate between two sizes
        rate = min(max(self._rate(span) if span else 0.5, self.known_rate), _SLOWEST)
        return self.changes[-1] * max(rate / (1 - rate), 0.3)

    @property
    def slow_rate(self) -> float:
        """What is known of the slowest mode by now."""
        recent = self.changes[-1 - _STEADY :: 2]
        steady = len(self.changes) > _STEADY and bool((np.diff(recent) < 0).all())
        return max(self._rate(_STEADY) if steady else 0.0, self.known_rate)

    @property
    def has_begun(self) -> bool:
        """A slow mode takes a part of its own time to show in the changes."""
        time = 1 / (1 - min(self.known_rate, _SLOWEST))
        return len(self.changes) >= min(time / 3, _PATIENCE / 2)

    @property
    def above_the_noise(self) -> bool:
        """Whether single precision still does. Its noise can be larger where loops cancel."""
        falling = len(self.changes) < 4 or self.changes[-1] < self.changes[-3]
        return falling and self.changes[-1] > SINGLE_NOISE

    @property
    def stalled(self) -> bool:
        """Whether more sweeps will not help. A steady rise is the slow escape to another point."""
        return self._jumps_about or self._stays_level

    @property
    def _stays_level(self) -> bool:
        """As on a cycle, or on a drift that would take many times the sweeps so far."""
        later_half = self.changes[len(self.changes) // 2 :][::-2]  # changes may alternate
        is_patient = len(self.changes) >= 2 * _PATIENCE
        return is_patient and max(later_half) < _LEVEL * min(later_half)

    @property
    def _jumps_about(self) -> bool:
        earlier, recent = self.changes[:-_PATIENCE], self.changes[-_PATIENCE:]
        if not earlier or min(recent) < 0.98 * min(earlier):
            return False
        return int(np.count_nonzero(np.diff(np.sign(np.diff(recent[::2]))))) > 2

    def _rate(self, span: int) -> float:
        return float((self.changes[-1] / max(self.changes[-1 - span], _ROUNDING)) ** (1 / span))
