"""Functions of the density matrices of sites and pairs: terms, the energy, and entropies.

`error` holds for the worst operator. Each of these takes its own shifts with χ and with the step,
and the error of the state in proportion to how strongly it responds. docs/errors.md has the laws.
"""

from abc import abstractmethod
from dataclasses import dataclass
from math import exp

import numpy as np
from scipy.special import entr

from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.tensors import Tensor, adjoint
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.observables.observable import Estimate, Evidence, Observable
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import Term
from ipepsrun._core.states.local_values import LocalValues

_LEAST_SHARE = 0.2  # of the worst operator's error, as a value's own shift can vanish by chance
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

    def estimate(self, evidence: Evidence) -> Estimate:
        measurement, error, at = evidence.measurement, evidence.error, evidence.at
        values = measurement.values
        value = self.value(values, at)

        def at_least_a_share(own: float, worst: float) -> float:
            return max(own, self.response(values, at, _LEAST_SHARE * worst / values.spread))

        shift = abs(value - self.value(measurement.rival_values, at))
        from_chi = at_least_a_share(measurement.chi_error(shift), measurement.error)
        unexplained = evidence.state_error - error.trotter + measurement.contraction.residual
        from_step = 0.0
        if (probed := evidence.evolution.probed_values()) and self.is_on_the_probe(values.model):
            coarse, fine = probed
            share = abs(self.value(coarse, at) - self.value(fine, at))
            share /= coarse.reported_distance(fine) + _ROUNDING
            from_step = at_least_a_share(share * error.trotter, error.trotter)
            unexplained += evidence.evolution.losses.aliased
        else:
            unexplained += error.trotter
        from_state = self.response(values, at, unexplained / values.spread)
        DUMP[self.name] = (from_state, from_chi, from_step)
        return Estimate(value, from_state + from_chi + from_step)


DUMP = {}


@dataclass(frozen=True, eq=False)
class TermMean(LocalObservable):
    """The mean of a term over the places where it would act."""

    term: Term

    def value(self, values: LocalValues, at: float) -> float | complex:
        value = complex(values.on_places(self.term).mean())
        return value.real if self.term.is_hermitian else value

    def response(self, values: LocalValues, at: float, error: float) -> float:
        densities = map(values.density, self.term.places)
        return float(np.mean([_response(self.term.matrix, each, error) for each in densities]))

    def is_on_the_probe(self, model: Model) -> bool:
        return set(model.observed_pairs).isdisjoint(map(model.cell.oriented, self.term.places))

    def estimate(self, evidence: Evidence) -> Estimate:
        """If a symmetry keeps it at zero, its error is known exactly."""
        value, error = super().estimate(evidence)
        flips = evidence.process.readout.unbroken(evidence.measurement.values).flips
        if any(np.allclose(self.term.odd_part(f).matrix, self.term.matrix, atol=0) for f in flips):
            return Estimate(value, abs(value))
        return Estimate(value, error)


@dataclass(frozen=True, eq=False)
class Energy(LocalObservable):
    def value(self, values: LocalValues, at: float) -> float:
        return values.energy(values.model, at)

    def response(self, values: LocalValues, at: float, error: float) -> float:
        model = values.model
        terms = {Pair(site): model.site_term(site, at) for site in range(model.cell.size)}
        terms |= {pair: model.pair_term(pair, at) for pair in model.pairs}
        responses = (_response(term, values.density(place), error) for place, term in terms.items())
        return sum(responses) / model.cell.size

    def estimate(self, evidence: Evidence) -> Estimate:
        """If it is conserved, only the error of its start is not known exactly."""
        (value, error), process = super().estimate(evidence), evidence.process
        weight = process.dynamics.weight(evidence.at)
        if (conserved := process.readout.conserved_energy) is not None:
            inherited = evidence.evolution.losses.inherited + _ROUNDING
            return Estimate(value, abs(value - conserved) + weight * inherited)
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
        return float(min(moved, np.log(probabilities.shape[1])))

    def _probabilities(self, values: LocalValues) -> Tensor:
        densities = map(values.density, self.places(values.model))
        return np.array([eigh(density)[0] for density in densities]).clip(0, 1)


@dataclass(frozen=True, eq=False)
class PairEntropy(SiteEntropy):
    """The same for two neighbours, as the mean over the bonds."""

    def places(self, model: Model) -> list[Pair]:
        return model.bonds


def _response(operator: Tensor, density: Tensor, error: float) -> float:
    """A small error moves a value in proportion to the standard deviation of its operator."""
    centred = operator - np.vdot(density, operator) * np.eye(len(operator))
    square = (adjoint(centred) @ centred + centred @ adjoint(centred)) / 2
    deviation = abs(np.vdot(density, square)) ** 0.5
    return float(error * deviation + error**2 * np.linalg.norm(centred, 2))
