"""What a method must say: how it evolves the state, and at what cost."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from ipepsrun._core.accuracy.budget import ErrorAmplification
from ipepsrun._core.methods.evolution import Evolution, StepSettings
from ipepsrun._core.processes.process import Process


class Size(NamedTuple):
    """What the cost of a run depends on."""

    D: int  # of the bonds along a row
    across: int  # of the bonds between rows
    chi: int
    spin: int  # the dimension of the leg that gates act on
    ancilla: int  # the dimension of the ancilla leg of a mixed state

    @property
    def site(self) -> int:
        """The number of entries in the tensor of one site."""
        return self.spin * self.ancilla * (self.D * self.across) ** 2

    @property
    def quadrant(self) -> int:
        """The entries of an enlarged corner."""
        return (self.chi * self.D * self.across) ** 2

    @property
    def thin(self) -> int:
        """The entries of one row of it with open spins, or of a half of the lattice."""
        return self.chi * (self.spin * self.D) ** 2 * (self.across**2 + self.chi)


class Cost(NamedTuple):
    entries: int  # held at once, beside what a measurement holds at another time
    iterations: int  # the time of a step, in iterations of the CTMRG


@dataclass(frozen=True)
class Method(ABC):
    amplification: ClassVar[ErrorAmplification] = ErrorAmplification()
    takes_steps: ClassVar[bool] = True  # or else it goes straight from one row to the next
    ansatz: ClassVar[str | None] = None  # the only one that it works with

    @classmethod
    def obstacle(cls, process: Process) -> str | None:
        """Why it cannot serve a process, if it cannot."""
        return None

    def amplification_in(self, process: Process) -> ErrorAmplification:
        return self.amplification

    @abstractmethod
    def evolution(self, process: Process, settings: StepSettings) -> Evolution: ...

    @abstractmethod
    def cost(self, size: Size) -> Cost: ...
