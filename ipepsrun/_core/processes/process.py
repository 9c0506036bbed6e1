"""What a kind of run must say: its start, its gates, its own columns and its law of errors."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ipepsrun._core.accuracy.budget import Error, Losses, Objection
from ipepsrun._core.accuracy.symptoms import Symptoms, examine, require_sound
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS, product_state
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.operators.couplings import Varying
from ipepsrun._core.geometry.lattice import SQUARE
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import AXES
from ipepsrun._core.base.tensors import Tensor, norm


@dataclass(frozen=True, eq=False)
class Process(ABC):
    model: Model

    holds_a_wave_function: ClassVar[bool] = True  # so that its norm network is the measured one
    is_in_equilibrium: ClassVar[bool] = False  # with a bath, so that it is a purified Gibbs state
    unitary: ClassVar[bool]  # then a gate on single sites leaves the environment as it is
    entry_bytes: ClassVar[int]  # of its tensors, as a rule
    asymmetry_advice: ClassVar[str] = "most of it comes from truncation: raise {D}"
    staggering_advice: ClassVar[str] = asymmetry_advice

    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        """Whether it is the one, among the processes of its kind, for a spec."""
        return True

    @classmethod
    def from_keys(cls, model: Model, keys: Mapping[str, Any]) -> Self:
        """The process of a spec."""
        return cls(model)

    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        """Why this kind of run cannot take a value of a spec key, if it cannot."""
        return None

    @abstractmethod
    def local_states(self) -> tuple[Tensor, Tensor]:
        """What one A and one B start in, as matrices (the leg that gates act on, ancilla)."""

    @property
    def leg_dimension(self) -> int:
        """Of the leg that gates act on."""
        return len(self.local_states()[0])

    def correlating_gates(self) -> dict[int, Tensor]:
        """By direction, the gates that give `local_states` the correlations of the start."""
        return {}

    def start(self, tensors: int) -> IPEPS:
        return product_state(*self.local_states()[:tensors])

    @abstractmethod
    def propagator(self, term: Tensor, length: float) -> Tensor:
        """The gate that a term of the Hamiltonian makes while the run advances by `length`."""

    def weight(self, time: float) -> float:
        """The summed sizes of all that acts on a site."""
        return self.model.weight(time)

    def acts_on_sites(self, time: float) -> bool:
        return any(self.model.site_term(sublattice, time).any() for sublattice in range(2))

    def site_gate(self, sublattice: int, time: float, length: float) -> Tensor:
        """(level of a frozen ancilla, new leg, old leg)."""
        return self.propagator(self.model.site_term(sublattice, time), length)[None]

    def bond_gate(self, direction: int, time: float, length: float) -> Tensor:
        """(A′, B′, A, B)."""
        gate = self.propagator(self.model.bond_term(direction, time), length)
        return gate.reshape((self.model.spin.dim,) * 4)

    def observed(self, state: IPEPS) -> IPEPS:
        """The evolving tensors as a state of the spins."""
        return state

    @property
    def probed(self) -> "Process":
        """What stands in for it on the small torus that measures the Trotter error."""
        return self

    def snapshot(self) -> dict[str, Tensor]:
        """What it takes, beside the spec, to make it again."""
        return {}

    @property
    def caveat(self) -> str | None:
        """What a user must know of its result."""
        return None

    def extra_entries(self, bond: int, chi: int | None) -> int:
        """What it holds at once in work of its own, beside truncating and measuring."""
        return 0

    @property
    def start_error(self) -> float:
        return 0.0

    @property
    def start_environment(self) -> CtmEnvironment | None:
        return None

    @property
    def fading(self) -> float:
        """The least rate at which it forgets an error."""
        return 0.0

    def settling_time(self, now: float) -> float | None:
        """For how long its values must stay put to be steady. None if it has no steady state."""
        return None

    @abstractmethod
    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        """What the truncations so far have done to local values."""

    def exposure(self, bond: int) -> float:
        """How much more a loss at this D weighs in local values than in the tensors.

        A value on a bond moves by twice the amplitude lost there, whether a site has two bonds to
        sum over or fewer.
        """
        return len(SQUARE.directions) / len(self.model.lattice.directions)

    def trotter_response(self, symptoms: Symptoms) -> float:
        """How much larger the Trotter error is on the lattice than on a small torus."""
        return 1.0

    def settled(self, measurement: Measurement, rivalry: FixedPointSearch, at: float) -> Measurement:
        """The measurement to report, if the lattice has more than one fixed point."""
        return measurement if self.model.lattice.has_loops else rivalry.on_the_chain(measurement)

    def objection(
        self, measurement: Measurement, at: float, log_scale: float, error: Error
    ) -> Objection | None:
        """What shows that a row is further off than its estimated `error`, if anything does."""
        return None

    def columns(self, measurement: Measurement, log_scale: float) -> dict[str, float]:
        """Its own columns, for a state whose tensors lack a factor exp(`log_scale`)."""
        return {}

    def examine(self, values: LocalValues, xi: float) -> Symptoms:
        return examine(values, xi, self.forbidden_components, alike=self.has_equal_sublattices)

    def require_sound(
        self, measurement: Measurement, symptoms: Symptoms, trotter_error: float
    ) -> None:
        """Refuse values that no state of this process can have."""
        require_sound(symptoms, trotter_error)

    @cached_property
    def forbidden_components(self) -> set[str]:
        """The spin components, of "xyz", that a global flip of all spins keeps at zero."""
        return {other.lower() for axis in self._flip_axes for other in AXES if other != axis}

    @cached_property
    def _flip_axes(self) -> list[str]:
        return list(filter(self._is_flip_symmetric, AXES))

    def _is_flip_symmetric(self, axis: str) -> bool:
        flip = self.model.spin.flip(axis)
        keeps_start = all(commutes(state, flip) for state in self._densities)
        return keeps_start and not self.model.odd_part(axis).terms

    @property
    def obstacle_to_one_tensor(self) -> str | None:
        model = self.model
        if reason := model.lattice.obstacle_to_one_tensor:
            return reason
        if not self.starts_uniform:
            return "the initial state differs between the two sublattices"
        if not model.has_equal_bonds():
            return (
                "the bond term differs between bonds, or changes when its two sites are exchanged"
            )
        if not self.has_equal_sublattices:
            return "the terms differ between the two sublattices"
        if not all(model.bonds_commute(range(2), time) for time in model.sample_times):
            return "the terms of neighbouring bonds do not commute, so there is no Trotter tensor"
        return None

    @property
    def may_stagger(self) -> bool:
        """Whether sublattices that ought to be alike can come to differ."""
        return False

    @cached_property
    def starts_uniform(self) -> bool:
        on_a, on_b = self._densities
        return bool(np.allclose(on_a, on_b, rtol=0, atol=1e-14))

    @property
    def has_equal_sublattices(self) -> bool:
        return self.starts_uniform and self.model.has_equal_sublattices

    @property
    def _densities(self) -> list[Tensor]:
        return [state @ state.conj().T for state in self.local_states()]


def commutes(matrix: Tensor, flip: Tensor) -> bool:
    return norm(flip @ matrix - matrix @ flip) <= 1e-7 * norm(matrix)


def refusal_without_time(value: object, subject: str) -> str | None:
    """Of a ramp or a drive, by a process that does not run in real time."""
    if not isinstance(value, Varying):
        return None
    return f"{subject} has no time for a {type(value).__name__.lower()} to follow. Give a number."
