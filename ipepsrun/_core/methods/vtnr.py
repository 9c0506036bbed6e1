"""Variational tensor network renormalisation: each thermal state on its own, without evolution."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ipepsrun._core.methods.evolution import Evolution
from ipepsrun._core.methods.method import Cost, Method, Size
from ipepsrun._core.processes.process import Process
from ipepsrun._core.processes.thermal import Thermal
from ipepsrun._core.methods.renormalisation import Renormalisation

if TYPE_CHECKING:
    from ipepsrun._core.solvers.settings import Settings


@dataclass(frozen=True)
class Vtnr(Method):
    dbeta: float = 0.02  # the elementary step is at most half of it: a level more costs little
    vtnr_tol: float = 2e-5  # the rounds end when two of them move the values by less
    vtnr_max_rounds: int = 60

    takes_steps = False
    ansatz = "single_site"

    @classmethod
    def obstacle(cls, process: Process) -> str | None:
        return None if isinstance(process, Thermal) else "it aims at a thermal state"

    def evolution(self, process: Process, settings: "Settings", largest_chi: int) -> Evolution:
        return Renormalisation(process, settings, largest_chi, self)

    def cost(self, size: Size) -> Cost:
        return Cost(5 * size.spin**2 * size.D**6, iterations=100)
