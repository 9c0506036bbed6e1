"""Real time, from a product state or a stored one, by a Hamiltonian or by a circuit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ipepsrun._core.accuracy.budget import Error, ErrorLaw
from ipepsrun._core.accuracy.laws import UnitaryLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.accuracy.trotter_probe import TrotterProbe
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.dynamics.circuit import Circuit
from ipepsrun._core.dynamics.dynamics import GateSource
from ipepsrun._core.dynamics.real_time import RealTime, real_time_of
from ipepsrun._core.dynamics.start import Origin, Start
from ipepsrun._core.environments.ctmrg.absorption import DoubleSite
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import product_state_of
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.local_values import LocalValues

_WORST_DRIFT = 0.25  # no gradual loss gets this far: the state has jumped


@dataclass(frozen=True, eq=False)
class Quench(Process):
    initial: Start
    disorder: Disorder

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        model = build_model(keys)
        return cls(model, start_of(model, keys), Disorder.from_keys(keys))

    @property
    def start(self) -> Start:
        return self.initial

    @cached_property
    def dynamics(self) -> RealTime:
        return real_time_of(self.model, self.disorder, self.initial.is_thermal)

    @cached_property
    def law(self) -> ErrorLaw:
        return UnitaryLaw()

    @cached_property
    def readout(self) -> Readout:
        values, is_conserved = self.initial.values(self.model), self.model.timing.is_constant
        energy = values.energy(self.model, 0.0) + self.disorder.mean_energy(values.site_matrices)
        conserved = energy if is_conserved and not self.model.circuit_depth else None
        return QuenchReadout(
            self.model, self._symmetries, self.dynamics, conserved_energy=conserved
        )

    def gates(self, order: int) -> GateSource:
        return Circuit(self.dynamics) if self.model.circuit_depth else super().gates(order)

    @cached_property
    def probe(self) -> TrotterProbe | None:
        return None if self.model.circuit_depth else TrotterProbe(self.dynamics, self.start)

    @property
    def has_stored_start(self) -> bool:
        return self.initial.is_stored

    @property
    def may_stay_near_a_ground_state(self) -> bool:
        """A pure state can, if it starts in one or follows one through a ramp."""
        if self.obstacle_to_a_return_amplitude or self.model.circuit_depth:
            return False
        is_open = self.initial.is_stored or not self.model.timing.is_constant
        return is_open and self.model.lattice.has_loops

    @property
    def obstacle_to_a_return_amplitude(self) -> str | None:
        if not self.dynamics.holds_a_wave_function or self.initial.is_thermal:
            return "it needs a pure state, and a thermal start or jumps make a mixed one"
        if self.dynamics.levels > 1:
            return "it needs a pure state, and the mean over disorder is a mixed one"
        return None

    @property
    def _symmetries(self) -> Symmetries:
        found = Symmetries.of(self.model).keeping(self.disorder.fields)
        if not self.initial.is_stored:
            return found.keeping(self.initial.values(self.model).site_matrices)
        # Single sites do not show the symmetries of an entangled start.
        exchanges = found.exchanges if self.initial.state.cell.is_symmetric else ()
        return Symmetries(self.model.space, (), exchanges)


@dataclass(frozen=True, eq=False)
class QuenchReadout(Readout):
    dynamics: RealTime

    def settled(self, measurement: Measurement, search: FixedPointSearch, at: float) -> Measurement:
        """With the energy of the random fields, which the spins' density matrices lack."""
        measurement = super().settled(measurement, search, at)
        if not self.dynamics.disorder.largest:
            return measurement
        state, env, bras = measurement.state, measurement.contraction.env, measurement.network.bra
        marked = state.with_site_gates(list(self.dynamics.disorder.fields))
        energies, norms = (
            [
                env.value_with(s, DoubleSite(ket.flat_tensor(s), bras[s, 0]))
                for s in state.cell.distinct_sites
            ]
            for ket in (marked, state)
        )
        energy = float(np.divide(energies, norms).real.mean())
        both = measurement.values, measurement.rival_values
        values, rival_values = (replace(each, random_energy=energy) for each in both)
        return replace(measurement, values=values, rival_values=rival_values)

    def symptoms(self, values: LocalValues, xi: float) -> Symptoms:
        symptoms = super().symptoms(values, xi)
        if self.conserved_energy is None:
            return symptoms
        drift = abs(values.energy(self.model, 0.0) - self.conserved_energy)
        return symptoms._replace(drift=drift / (self.dynamics.weight(0.0) or 1.0))

    def require_sound(self, measurement: Measurement, symptoms: Symptoms, error: Error) -> None:
        super().require_sound(measurement, symptoms, error)
        if symptoms.drift > _WORST_DRIFT + error.trotter:
            raise BreakdownError(
                "the conserved energy has jumped; try a larger D or a shorter step"
            )

    def columns(self, measurement: Measurement, at: float, log_scale: float) -> dict[str, float]:
        """A circuit has no energy."""
        return {} if self.model.circuit_depth else super().columns(measurement, at, log_scale)


def start_of(model: Model, keys: Mapping[str, Any]) -> Start:
    initial = keys["initial"]
    if isinstance(initial, Origin):
        return Start.unknown(model)
    if isinstance(initial, Start):
        return initial
    return Start.of_product(product_state_of(initial).vectors(model), model)
