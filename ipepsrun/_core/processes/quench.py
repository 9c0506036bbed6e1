"""Real time, from a product state or a stored one, in fields that may be random."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ipepsrun._core.accuracy.budget import RUNAWAY_AMPLITUDE, Losses
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.states.local_values import LocalValues, site_value
from ipepsrun._core.operators.disorder import Disorder
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.product_state import NAMED_STATES
from ipepsrun._core.processes.process import Process, commutes
from ipepsrun._core.dynamics.start import Origin, Start
from ipepsrun._core.base.tensors import Tensor


@dataclass(frozen=True, eq=False)
class Quench(Process):
    initial: Start
    disorder: Disorder

    unitary = True
    entry_bytes = 16

    @classmethod
    def from_keys(cls, model: Model, keys: Mapping[str, Any]) -> Self:
        return cls(model, start_of(model, keys), Disorder.from_keys(keys))

    def local_states(self) -> tuple[Tensor, Tensor]:
        sites = self._prepared(self.initial.on_one_site(self.model), are_operators=False)
        on_a, on_b = (site.reshape(site.shape[:2]) for site in sites)
        return on_a, on_b

    def correlating_gates(self) -> dict[int, Tensor]:
        gates = self.initial.correlating_gates(self.model)
        return {direction: self._on_spins(gate) for direction, gate in gates.items()}

    def start(self, tensors: int) -> IPEPS:
        return IPEPS(self._prepared(self.initial.sites(tensors), self.initial.is_operator))

    def propagator(self, term: Tensor, length: float) -> Tensor:
        return exponential(term, -1j * length)

    def acts_on_sites(self, time: float) -> bool:
        return super().acts_on_sites(time) or bool(self.disorder.largest)

    def site_gate(self, sublattice: int, time: float, length: float) -> Tensor:
        return np.array([self.propagator(term, length) for term in self._fields(sublattice, time)])

    @cached_property
    def probed(self) -> Process:
        return replace(self, disorder=self.disorder.extremes())

    def snapshot(self) -> dict[str, Tensor]:
        return self.initial.snapshot()

    @property
    def start_error(self) -> float:
        return self.initial.error

    @property
    def start_environment(self) -> CtmEnvironment | None:
        return self.initial.env

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        """Unitary evolution keeps a small loss as it is. Large ones feed on each other."""
        return losses.amplitude * (1 + (losses.amplitude / RUNAWAY_AMPLITUDE) ** 3)

    def settled(self, measurement: Measurement, rivalry: FixedPointSearch, at: float) -> Measurement:
        """With the energy of the random fields, which the spins' density matrices lack."""
        measurement = super().settled(measurement, rivalry, at)
        if not self.disorder.largest:
            return measurement
        state, env = measurement.state, measurement.contraction.env
        marked = state.with_site_gates(list(self.disorder.fields))
        energies = [site_value(state, env, s, marked) for s in range(len(state.sites))]
        values = replace(measurement.values, random_energy=float(np.mean(energies)))
        return replace(measurement, values=values)

    def examine(self, values: LocalValues, xi: float) -> Symptoms:
        symptoms = super().examine(values, xi)
        if not self._conserves_energy:
            return symptoms
        drift = abs(values.energy(self.model, 0.0) - self._initial_energy)
        return symptoms._replace(drift=drift / (self.weight(0.0) or 1.0))

    def weight(self, time: float) -> float:
        return self.model.weight(time) + self.disorder.largest

    @cached_property
    def starts_uniform(self) -> bool:
        return self.initial.state.is_uniform

    @property
    def has_equal_sublattices(self) -> bool:
        return super().has_equal_sublattices and np.array_equal(*self.disorder.fields)

    @property
    def _conserves_energy(self) -> bool:
        return self.model.is_constant

    @property
    def _densities(self) -> list[Tensor]:
        return list(self.initial.values(self.model).site_matrices)

    def _is_flip_symmetric(self, axis: str) -> bool:
        if self.initial.is_stored or not super()._is_flip_symmetric(axis):
            return False  # single sites do not show the symmetries of an entangled start
        return commutes(self.disorder.fields, self.model.spin.flip(axis))

    def _fields(self, sublattice: int, time: float) -> Tensor:
        """The site term for each level of the frozen ancilla."""
        fields: Tensor = self.model.site_term(sublattice, time) + self.disorder.fields[sublattice]
        return fields

    def _prepared(self, sites: list[Tensor], are_operators: bool) -> tuple[Tensor, ...]:
        """The tensors that evolve, with the frozen level as the last index of the ancilla."""
        amplitudes = (self.disorder.weights**0.5).reshape(-1, 1, 1, 1, 1)
        folded = (self._folded(site, are_operators) for site in sites)
        return tuple(
            (site[:, :, None] * amplitudes).reshape(len(site), -1, *site.shape[2:])
            for site in folded
        )

    def _on_spins(self, operator: Tensor) -> Tensor:
        """The gate that takes ρ to K ρ K†, for an operator K on two spins."""
        return operator

    def _folded(self, site: Tensor, is_operator: bool) -> Tensor:
        """A tensor of the start, with all that gates act on in its first leg."""
        return site

    @cached_property
    def _initial_energy(self) -> float:
        values = self.initial.values(self.model)
        return values.energy(self.model, 0.0) + self.disorder.mean_energy(values.site_matrices)


def start_of(model: Model, keys: Mapping[str, Any]) -> Start:
    initial = keys["initial"]
    if isinstance(initial, Origin):
        return Start.unknown(model)
    if isinstance(initial, Start):
        return initial
    return Start.of_product(NAMED_STATES.get(initial, initial), model)
