"""What every observable is given, and what it must say."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from ipepsrun._core.accuracy.budget import Error
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.measurement.contraction import CHI_SHARE, Measurement
from ipepsrun._core.methods.evolution import Evolution
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.processes.process import Process

_BEST_ACCURACY, _WORST_ACCURACY = 1e-6, 0.01


class Evidence(NamedTuple):
    """All that a run knows when it makes a row."""

    process: Process
    evolution: Evolution
    measurement: Measurement
    error: Error
    symptoms: Symptoms
    at: float
    max_iterations: int  # of a contraction

    @property
    def state_error(self) -> float:
        """With what a check of the row has added, such as the doubt about its phase."""
        return self.error.total - min(self.measurement.error, self.error.chi)

    @property
    def symmetries(self) -> Symmetries:
        return self.process.readout.unbroken(self.measurement.values)

    @property
    def accuracy(self) -> float:
        """What a further contraction may add to the error."""
        return CHI_SHARE * min(max(self.error.total, _BEST_ACCURACY), _WORST_ACCURACY)


class Estimate(NamedTuple):
    value: float | complex
    error: float


@dataclass(frozen=True, eq=False)
class Observable(ABC):
    name: str  # of its column

    @abstractmethod
    def estimate(self, evidence: Evidence) -> Estimate:
        """Its value is a `complex` if and only if it can have an imaginary part."""

    def obstacle(self, process: Process) -> str | None:
        """Why a process cannot give it, if it cannot."""
        return None

    def companions(self, process: Process) -> list[Process]:
        """Those that must evolve beside the run's own for its sake."""
        return []

    def columns(self, evidence: Evidence) -> dict[str, float]:
        value, error = self.estimate(evidence)
        imaginary = {f"{self.name}_imag": value.imag} if isinstance(value, complex) else {}
        return {self.name: float(value.real), **imaginary, f"{self.name}_error": float(error)}
