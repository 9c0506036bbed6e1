"""Imaginary time from β = 0, for the purification exp(−βH/2) with an ancilla on each site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipepsrun._core.accuracy.budget import ErrorLaw
from ipepsrun._core.accuracy.equilibrium import GibbsReadout
from ipepsrun._core.accuracy.laws import ThermalLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.dynamics.dynamics import Dynamics, ImaginaryTime
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.processes.process import Process, refusal_without_time


@dataclass(frozen=True, eq=False)
class Thermal(Process):
    is_in_equilibrium = True

    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        if key == "order" and value == 4:  # one of its stages runs backwards
            return "order 4 is for quenches only. Use order 2 and a smaller step."
        if key == "disorder":
            return (
                "the ancilla that holds the random field would cool with the spins. That gives the "
                "annealed average, not the quenched one. Remove it, or run `ipepsrun quench`."
            )
        return refusal_without_time(value, "a thermal run")

    @cached_property
    def start(self) -> Start:
        return Start.of_product([np.eye(self.model.space.dim)] * self.model.cell.size, self.model)

    @cached_property
    def dynamics(self) -> Dynamics:
        return ImaginaryTime(self.model, rate=0.5)

    @cached_property
    def law(self) -> ErrorLaw:
        return ThermalLaw(self.model)

    @cached_property
    def readout(self) -> Readout:
        return GibbsReadout(self.model, Symmetries.of(self.model))

    @property
    def may_stagger(self) -> bool:
        return not self.model.is_ferromagnetic()
