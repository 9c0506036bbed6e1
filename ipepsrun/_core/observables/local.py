"""Functions of the density matrices of sites and pairs: terms, the energy, and entropies.

`error` holds for the worst operator. Each of these takes its own shifts with χ and with the step,
and the error of the state in proportion to how strongly it responds. docs/errors.md has the laws.
"""

from abc import abstractmethod
from dataclasses import dataclass
from math import exp, hypot

import numpy as np
from scipy.special import entr

from ipepsrun._core.accuracy.budget import MEANINGLESS
from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.tensors import Tensor, adjoint
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.observables.observable import Estimate, Evidence, Observable
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import Term
from ipepsrun._core.states.local_values import LocalValues

_LEAST_SHARE = 0.35  # of the worst operator's error, as a value's own shift can vanish by chance
_MARGIN = 1.3  # on what is specific to one value, which has no others to make up for it
_THERMAL_ENTROPY_SHARE = 0.6  # the entropy of a warm state is close to its maximum, and so is flat
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class LocalObservable(Observable):
    @abstractmethod
    def value(self, values: LocalValues, at: float) -> float | complex: ...

    @abstractmethod
    def response(self, values: LocalValues, at: float, error: float) -> float:
        """How far it moves if the worst operator of norm 1 moves by `error`."""

    def is_on_the_probe(self, model: Model) -> bool:
        return True

    def truncation_share(self, evidence: Evidence) -> float:
        """How much of the truncation error of a gated pair reaches it."""
        return evidence.process.law.indirect_share(evidence.symptoms)

    def estimate(self, evidence: Evidence) -> Estimate:
        measurement, error, at = evidence.measurement, evidence.error, evidence.at
        values, losses = measurement.values, evidence.evolution.losses
        value = self.value(values, at)

        def response(worst: float) -> float:
            return self.response(values, at, worst / values.spread)

        shift = abs(value - self.value(measurement.rival_values, at))
        from_chi = max(measurement.chi_error(shift), response(_LEAST_SHARE * measurement.error))
        from_step = response(error.trotter)
        probed = evidence.evolution.probed_values()
        if probed and self.is_on_the_probe(values.model) and not losses.aliased:
            coarse, fine = probed
            share = abs(self.value(coarse, at) - self.value(fine, at))
            share /= coarse.reported_distance(fine) + _ROUNDING
            from_step = max(_MARGIN * share * error.trotter, response(_LEAST_SHARE * error.trotter))
        # A large error, or one that a check of the row has found, can lie in any direction.
        share = max(self.truncation_share(evidence), min(error.truncation / MEANINGLESS, 1))
        rest = evidence.state_error - error.trotter - error.truncation
        from_state = response(share * error.truncation + rest + measurement.contraction.residual)
        return Estimate(value, from_state + from_chi + from_step)


@dataclass(frozen=True, eq=False)
class TermMean(LocalObservable):
    """The mean of a term over the places where it would act."""

    def value(self, values: LocalValues, at: float) -> float | complex:
        term = self._term(values.model)
        value = complex(values.on_places(term).mean())
        return value.real if term.is_hermitian else value

    def response(self, values: LocalValues, at: float, error: float) -> float:
        term = self._term(values.model)
        densities = map(values.density, term.places)
        return float(np.mean([_response(term.matrix, each, error) for each in densities]))

    def is_on_the_probe(self, model: Model) -> bool:
        return self._places(model).isdisjoint(model.observed_pairs)

    def truncation_share(self, evidence: Evidence) -> float:
        model = evidence.process.model
        is_indirect = self._places(model).isdisjoint(model.pairs)
        return super().truncation_share(evidence) if is_indirect else 1.0

    def estimate(self, evidence: Evidence) -> Estimate:
        """If a symmetry keeps it at zero, its error is known exactly."""
        value, error = super().estimate(evidence)
        is_zero = evidence.symmetries.forbids(self._term(evidence.process.model).matrix)
        return Estimate(value, _MARGIN * abs(value) if is_zero else error)

    def _term(self, model: Model) -> Term:
        return next(term for term in model.observables if term.name == self.name)

    def _places(self, model: Model) -> set[Pair]:
        return set(map(model.cell.oriented, self._term(model).places))


@dataclass(frozen=True, eq=False)
class Energy(LocalObservable):
    def value(self, values: LocalValues, at: float) -> float:
        return values.energy(values.model, at)

    def response(self, values: LocalValues, at: float, error: float) -> float:
        """The parts on sites and on pairs are not worst at once, so they add up as squares."""
        model = values.model
        on_sites = {Pair(site): model.site_term(site, at) for site in range(model.cell.size)}
        on_pairs = {pair: model.pair_term(pair, at) for pair in model.pairs}
        parts = (
            sum(_response(term, values.density(place), error) for place, term in terms.items())
            for terms in (on_sites, on_pairs)
        )
        return hypot(*parts) / model.cell.size

    def truncation_share(self, evidence: Evidence) -> float:
        model, at = evidence.process.model, evidence.at
        on_sites = super().truncation_share(evidence) * model.on_sites.weight(at)
        on_pairs = model.on_pairs.weight(at)
        return hypot(on_sites, on_pairs) / (hypot(model.on_sites.weight(at), on_pairs) or 1)

    def estimate(self, evidence: Evidence) -> Estimate:
        """If it is conserved, only the error of its start is not known exactly."""
        (value, error), process = super().estimate(evidence), evidence.process
        weight = process.dynamics.weight(evidence.at)
        if (conserved := process.readout.conserved_energy) is not None:
            inherited = evidence.evolution.losses.inherited + _ROUNDING
            return Estimate(value, _MARGIN * abs(value - conserved) + weight * inherited)
        of_noise = weight - process.model.weight(evidence.at)
        return Estimate(value, error + of_noise * evidence.error.total)


@dataclass(frozen=True, eq=False)
class SiteEntropy(LocalObservable):
    """−Tr ρ ln ρ, as the mean over the sites."""

    def places(self, model: Model) -> list[Pair]:
        return [Pair(site) for site in range(model.cell.size)]

    def value(self, values: LocalValues, at: float) -> float:
        return float(entr(self._probabilities(values)).sum(axis=1).mean())

    def response(self, values: LocalValues, at: float, error: float) -> float:
        """That of the operator −ln ρ, and the entropy of the lost weight itself."""
        probabilities = self._probabilities(values)
        surprise = -np.log(np.maximum(probabilities, max(error**2, 1e-300)))
        mean, square = ((probabilities * surprise**n).sum(axis=1) for n in (1, 2))
        moved = error * np.sqrt(abs(square - mean**2)).mean() + entr(min(error**2, exp(-1)))
        return float(min(_MARGIN * moved, np.log(probabilities.shape[1])))

    def truncation_share(self, evidence: Evidence) -> float:
        share = super().truncation_share(evidence)
        return max(_THERMAL_ENTROPY_SHARE * share, share**2)

    def _probabilities(self, values: LocalValues) -> Tensor:
        densities = map(values.density, self.places(values.model))
        return np.array([eigh(density)[0] for density in densities]).clip(0, 1)


@dataclass(frozen=True, eq=False)
class PairEntropy(SiteEntropy):
    """The same for two neighbours, as the mean over the bonds."""

    def places(self, model: Model) -> list[Pair]:
        return model.bonds

    def estimate(self, evidence: Evidence) -> Estimate:
        """A correlation that is lost altogether lowers it in second order, however flat it is."""
        value, error = super().estimate(evidence)
        return Estimate(value, error + evidence.error.truncation**2)


def _response(operator: Tensor, density: Tensor, error: float) -> float:
    """An operator responds less the smaller its standard deviation is, beside its norm."""
    one = np.eye(len(operator))
    centred = operator - np.vdot(density, operator) * one
    square = (adjoint(centred) @ centred + centred @ adjoint(centred)) / 2
    size = np.linalg.norm(operator - np.trace(operator) / len(one) * one, 2)
    # The parts of a sum such as SS can all err the same way, however little the sum fluctuates.
    offset = np.vdot(density, operator) - np.trace(operator) / len(one)
    deviation = max(abs(np.vdot(density, square)), size**2 - abs(offset) ** 2) ** 0.5
    return float(error * (deviation * size) ** 0.5 + 2 * error**2 * size)
