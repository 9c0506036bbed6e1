"""The `error` of a row, from what the run has measured so far."""

from dataclasses import dataclass
from math import sqrt


@dataclass
class ErrorBudget:
    amplitude: float = 0.0
    trotter: float = 0.0
    worst: float = 0.0
    failed: bool = False
    initial_energy: float = 0.0

    def add_step(self, infidelity: float, length: float, thermal: bool) -> None:
        self.amplitude += sqrt(max(infidelity, 0.0))
