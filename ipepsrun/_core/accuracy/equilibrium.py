"""The readout of a thermal state: the choice of its phase, and what equilibrium demands of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ipepsrun._core.accuracy.budget import MEANINGLESS, Error, Objection
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.accuracy.symptoms import Symptoms, is_pinned, strongest_correlation
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.measurement.correlation_length import LONGEST_XI
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.measurement.spontaneous_order import Order, possible_order
from ipepsrun._core.operators.mean_field import least_log_z, product_minima
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import Symmetries, reverses
from ipepsrun._core.states.local_values import LocalValues

_WRONG_BRANCH = 0.01  # of the values that a field biases; below this they may be noise around 0
_ORDERED = 1e3  # no χ resolves a ξ this long: it is that of a mixture
_TIPPED = 1e-3  # from here on, the sign of an order parameter is that of a bias in the tensors
_LEAST_ERROR = 1e-5  # that single precision may leave in ln Z


@dataclass(frozen=True, eq=False)
class GibbsReadout(Readout):
    @cached_property
    def order(self) -> Order | None:
        """What can order with no field to pick its sign."""
        return possible_order(self.model, self.symmetries)

    def settled(self, measurement: Measurement, search: FixedPointSearch, at: float) -> Measurement:
        """The phase with the lowest free energy.

        The run's own contraction continues the phase of higher temperatures. Its rivals start from
        the product states that are local minima of the energy.
        """
        if not self.model.lattice.has_loops:
            return super().settled(measurement, search, at)
        if not self._may_order(at):
            return measurement
        own = measurement.values.site_matrices
        seeds = (self._oriented(seed, own) for seed in self._ordered_seeds)
        return search.dominant(measurement, seeds, lambda values: not self._opposed(values))

    def objection(
        self, measurement: Measurement, at: float, log_scale: float, error: Error
    ) -> Objection | None:
        model, unknown = self.model, Error(0.0, MEANINGLESS, 0.0)
        log_z = measurement.log_value + 2 * log_scale
        bound = least_log_z(model, at, self._may_order(at))
        if log_z < bound - max(error.total, _LEAST_ERROR) * (1 + at * model.weight(0.0)):
            cause = (
                f"ln Z = {log_z:.5g} lies below the {bound:.5g} of a product state, so the "
                "contraction has missed the stable phase. Its order may need a larger `cell`; "
                "if it does not, try a larger D, or method: ntu"
            )
            return Objection(unknown, cause)
        if measurement.xi.at_chi >= LONGEST_XI and not is_pinned(
            measurement.values, self.symmetries
        ):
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

    def unbroken(self, values: LocalValues) -> Symmetries:
        is_ordered = self.order and self.order.branch(values)
        return Symmetries(self.model.space) if is_ordered else self.symmetries

    def columns(self, measurement: Measurement, at: float, log_scale: float) -> dict[str, float]:
        own = super().columns(measurement, at, log_scale)
        own["log_z"] = measurement.log_value + 2 * log_scale
        return own | ({"branch": self.order.branch(measurement.values)} if self.order else {})

    def require_sound(self, measurement: Measurement, symptoms: Symptoms, error: Error) -> None:
        values, one_tensor = measurement.values, measurement.state.cell.is_symmetric
        # One tensor holds Néel order only as a mixture, on which Baxter's ratio fails.
        if one_tensor and measurement.xi.at_chi > _ORDERED and strongest_correlation(values)[1] < 0:
            raise BreakdownError(
                "the state orders on two sublattices, which one tensor cannot hold; "
                "use ansatz: checkerboard"
            )
        super().require_sound(measurement, symptoms, error)
        if odd := self._opposed(values):
            names = ", ".join(term.name for term in odd.terms)
            raise BreakdownError(
                f"the state has jumped to the branch that opposes the term {names}; "
                "try a larger D or chi, or a stronger field"
            )

    def _may_order(self, beta: float) -> bool:
        """Whether mean fields are strong enough to sustain more than one phase."""
        return 2 * beta * self.model.on_pairs.weight(0.0) >= 1

    def _opposed(self, values: LocalValues) -> Model | None:
        """In equilibrium, the terms that change sign with a flip of all spins lower the energy."""
        parts = self._odd_parts
        return next((p for p in parts if values.energy(p, 0) > _WRONG_BRANCH * p.weight(0)), None)

    @cached_property
    def _odd_parts(self) -> list[Model]:
        return [part for part in map(self.model.odd_part, self.model.space.flips) if part.terms]

    @cached_property
    def _ordered_seeds(self) -> list[Tensor]:
        """The product minima, averaged over the symmetries that no order may break."""
        order, components = self.order, self.model.space.components
        seeds: list[Tensor] = []
        for state in product_minima(self.model):
            seed = state.densities
            for flip in self.symmetries.flips:
                if not (order and reverses(flip, components[order.component])):
                    seed = (seed + flip @ seed @ flip.T) / 2
            for images in () if order and order.modulated else self.symmetries.exchanges:
                seed = (seed + seed[images]) / 2
            if not any(np.allclose(seed, other, rtol=0, atol=_TIPPED) for other in seeds):
                seeds.append(seed)
        return seeds

    def _oriented(self, seed: Tensor, own: Tensor) -> Tensor:
        """A seed, or the image of it under a symmetry towards which the state leans already."""
        images = [flip @ seed @ flip.T for flip in self.symmetries.flips]
        images += [seed[sites] for sites in self.symmetries.exchanges]
        return next((image for image in images if np.vdot(image - seed, own).real > _TIPPED), seed)
