"""Imaginary time from β = 0, for the purification exp(−βH/2) with an ancilla on each site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipepsrun._core.accuracy.budget import MEANINGLESS, RESPONSE, Error, Losses, Objection
from ipepsrun._core.accuracy.symptoms import Symptoms, examine, is_pinned, strongest_correlation
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.measurement.spontaneous_order import Order, possible_order
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.correlation_length import LONGEST_XI
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.operators.mean_field import least_log_z, product_minima
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import AXES
from ipepsrun._core.processes.process import Process, refusal_without_time
from ipepsrun._core.base.tensors import Tensor

_WRONG_BRANCH = 0.01  # of the values that a field biases; below this they may be noise around 0
_ORDERED = 1e3  # no χ resolves a ξ this long: it is that of a mixture
_TIPPED = 1e-3  # from here on, the sign of an order parameter is that of a bias in the tensors
_LEAST_ERROR = 1e-5  # that single precision may leave in ln Z


@dataclass(frozen=True, eq=False)
class Thermal(Process):
    is_in_equilibrium = True
    unitary = False
    entry_bytes = 8
    asymmetry_advice = (
        "the state has broken a symmetry: pick a branch with a small field, or raise {D}"
    )
    staggering_advice = (
        "the state has picked one of two staggered orders: pick it with a small h_stag"
    )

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

    def local_states(self) -> tuple[Tensor, Tensor]:
        identity = np.eye(self.model.spin.dim)
        return identity, identity

    def propagator(self, term: Tensor, length: float) -> Tensor:
        return exponential(term, -length / 2)

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        """Near a transition, the losses of a whole correlation area act on one value."""
        return losses.amplitude + losses.far_amplitude * symptoms.correlation_area

    def trotter_response(self, symptoms: Symptoms) -> float:
        return max(1.0, RESPONSE * symptoms.correlation_area)

    @property
    def may_stagger(self) -> bool:
        return not self.model.is_ferromagnetic()

    @cached_property
    def order(self) -> Order | None:
        """What can order with no field to pick its sign."""
        return possible_order(self.model, self.forbidden_components)

    def settled(self, measurement: Measurement, rivalry: FixedPointSearch, at: float) -> Measurement:
        """The phase with the lowest free energy.

        The run's own contraction continues the phase of higher temperatures. Its rivals start from
        the product states that are local minima of the energy.
        """
        if not self.model.lattice.has_loops:
            return super().settled(measurement, rivalry, at)
        if 2 * at * self.model.bond_weight(0.0) < 1:  # mean fields cannot sustain two phases yet
            return measurement
        own = measurement.values.site_matrices
        seeds = (self._oriented(seed, own) for seed in self._ordered_seeds)
        return rivalry.dominant(measurement, seeds, lambda values: not self._opposed(values))

    def objection(
        self, measurement: Measurement, at: float, log_scale: float, error: Error
    ) -> Objection | None:
        model, unknown = self.model, Error(0.0, MEANINGLESS, 0.0)
        log_z, bound = measurement.log_value + 2 * log_scale, least_log_z(model, at)
        if log_z < bound - max(error.total, _LEAST_ERROR) * (1 + at * model.weight(0.0)):
            cause = (
                f"ln Z = {log_z:.5g} lies below the {bound:.5g} of a product state, so the "
                "contraction has missed the stable phase. Its order may not fit on two "
                "sublattices; if it does, try a larger D, or method: ntu"
            )
            return Objection(unknown, cause)
        if measurement.xi.at_chi >= LONGEST_XI and not self._is_pinned(measurement.values):
            cause = (
                "the state is a mixture of ordered phases, and the contraction cannot tell their "
                "weights; pick one with a stronger field"
            )
            return Objection(unknown, cause)
        cause = (
            "two phases have the same free energy within the error, as at a phase transition; "
            "a lower tolerance or a larger chi narrows that range"
        )
        return Objection(Error(0.0, min(measurement.ambiguity, MEANINGLESS), 0.0), cause)

    def examine(self, values: LocalValues, xi: float) -> Symptoms:
        if self.order and self.order.branch(values):  # the symmetries are rightly broken
            return examine(values, xi, set(), alike=False)
        return super().examine(values, xi)

    def columns(self, measurement: Measurement, log_scale: float) -> dict[str, float]:
        own = {"log_z": measurement.log_value + 2 * log_scale}
        return own | ({"branch": self.order.branch(measurement.values)} if self.order else {})

    def require_sound(
        self, measurement: Measurement, symptoms: Symptoms, trotter_error: float
    ) -> None:
        values, one_tensor = measurement.values, measurement.state.symmetric
        # One tensor holds Néel order only as a mixture, on which Baxter's ratio fails.
        if one_tensor and measurement.xi.at_chi > _ORDERED and strongest_correlation(values)[1] < 0:
            raise BreakdownError(
                "the state orders on two sublattices, which one tensor cannot hold; "
                "use ansatz: checkerboard"
            )
        super().require_sound(measurement, symptoms, trotter_error)
        self.require_favoured_branch(values)

    def require_favoured_branch(self, values: LocalValues) -> None:
        if odd := self._opposed(values):
            names = ", ".join(term.name for term in odd.terms)
            raise BreakdownError(
                f"the state has jumped to the branch that opposes the term {names}; "
                "try a larger D or chi, or a stronger field"
            )

    def _opposed(self, values: LocalValues) -> Model | None:
        """In equilibrium, the terms that change sign with a flip of all spins lower the energy."""
        parts = map(self.model.odd_part, AXES)
        return next((p for p in parts if values.energy(p, 0) > _WRONG_BRANCH * p.weight(0)), None)

    def _is_pinned(self, values: LocalValues) -> bool:
        return is_pinned(values, self.forbidden_components, alike=self.has_equal_sublattices)

    @cached_property
    def _ordered_seeds(self) -> list[Tensor]:
        """The product minima, averaged over the symmetries that no order may break."""
        order = self.order
        seeds: list[Tensor] = []
        for state in product_minima(self.model):
            seed = state.densities
            for axis in self._flip_axes:
                if order is None or order.letter == axis:
                    seed = (seed + self._flipped(seed, axis)) / 2
            if self.has_equal_sublattices and not (order and order.staggered):
                seed = (seed + seed[::-1]) / 2
            if not any(np.allclose(seed, other, rtol=0, atol=_TIPPED) for other in seeds):
                seeds.append(seed)
        return seeds

    def _oriented(self, seed: Tensor, own: Tensor) -> Tensor:
        """A seed, or the image of it under a symmetry towards which the state leans already."""
        images = [self._flipped(seed, axis) for axis in self._flip_axes]
        images += [seed[::-1]] if self.has_equal_sublattices else []
        return next((image for image in images if np.vdot(image - seed, own).real > _TIPPED), seed)

    def _flipped(self, densities: Tensor, axis: str) -> Tensor:
        flip = self.model.spin.real_flip(axis)
        flipped: Tensor = flip @ densities @ flip.T
        return flipped
