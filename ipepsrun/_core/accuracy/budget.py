"""The `error` of a row, from what the run has measured so far. docs/errors.md gives the reasons."""

from dataclasses import astuple, dataclass
from typing import ClassVar, NamedTuple

from ipepsrun._core.accuracy.symptoms import Symptoms

RUNAWAY_AMPLITUDE = 0.09  # lost amplitude from which on errors feed on each other
RESPONSE = 0.4  # what each site of a correlation area adds to the effect of an error
MEANINGLESS = 0.75  # about the distance of two unrelated values between −1 and 1
TROTTER_MARGIN = 1.25  # a small torus is not the lattice
_DRIFT_MARGIN = 3  # the errors of the terms of the energy partly cancel
_CORRELATION_MARGIN, _LEAST_VISIBILITY = 1.5, 0.2
_ASYMMETRY_MARGIN = 10  # a forbidden component shows one direction of a larger error


class Error(NamedTuple):
    """The parts of the absolute error of one- and two-site values."""

    truncation: float
    chi: float
    trotter: float

    @property
    def total(self) -> float:
        return self.truncation + self.chi + self.trotter


class Objection(NamedTuple):
    """An error that the losses do not show, and that a check of the row itself has found."""

    error: Error  # each part of the row's error is at least this
    cause: str  # and the remedy


class ErrorAmplification(NamedTuple):
    """What each site of a correlation area adds to the effect of a loss, by its method's metric."""

    response: float = RESPONSE  # in equilibrium, where the whole area answers to it
    blindness: float = 0.0  # as the loss itself is larger than the metric shows


@dataclass
class Losses:
    """What the evolution has lost so far. It does not depend on what was measured."""

    amplitude: float = 0.0  # per site, in all truncations
    far_amplitude: float = 0.0  # the same, times the `response` of the method that lost it
    unseen_amplitude: float = 0.0  # the same, times the `blindness` of that method
    torus_error: float = 0.0  # the largest Trotter error of the probe
    inherited: float = 0.0  # the error of a stored start
    ladder_error: float = 0.0  # what a comparison with smaller D shows, for a state without a past
    aliased: float = 0.0  # the most that drives too fast for the steps can have done
    long_amplitude: float = 0.0  # the part of `amplitude` that is in strings of three or more sites

    @property
    def least_error(self) -> float:
        """What is known without contracting the lattice."""
        seen = self.amplitude * self.visible_share(0.0)
        return seen + TROTTER_MARGIN * self.torus_error + self.aliased

    def visible_share(self, correlation: float) -> float:
        """A long string reaches the values of two sites only through their `correlation`."""
        return 1 - (1 - visibility(correlation)) * self.long_amplitude / (self.amplitude or 1.0)

    @property
    def has_run_away(self) -> bool:
        return self.amplitude > RUNAWAY_AMPLITUDE

    def faded(self, factor: float) -> "Losses":
        return Losses(*(factor * part for part in astuple(self)))

    def add_step(
        self, amplitude: float, amplification: ErrorAmplification, torus_error: float
    ) -> None:
        self.amplitude += amplitude
        self.far_amplitude += amplification.response * amplitude
        self.unseen_amplitude += amplification.blindness * amplitude
        self.torus_error = max(self.torus_error, torus_error)


class ErrorLaw:
    """How the errors of a kind of run grow. This one is for a state that has no past."""

    asymmetry_advice: ClassVar[str] = "most of it comes from truncation: raise {D}"
    staggering_advice: ClassVar[str] = asymmetry_advice
    feels_long_loops: ClassVar[bool] = True  # whether a loss on them reaches local values

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        """What the truncations so far have done to local values."""
        return losses.ladder_error

    def indirect_share(self, symptoms: Symptoms) -> float:
        """Of that error, what reaches single sites, and pairs on which no gate acts."""
        return 1.0

    def trotter_response(self, symptoms: Symptoms) -> float:
        """How much larger the Trotter error is on the lattice than on a small torus."""
        return 1.0

    def exposure(self, bond: int) -> float:
        """How much more a loss at this D weighs in local values than in the tensors."""
        return 1.0

    def long_part(self, amplitude: float, length: float, bond: int) -> float:
        """Of what a step of this length has lost at this D, what no pair of sites could hold."""
        return 0.0

    def fading(self, time: float) -> float:
        """The least rate at which the run forgets an error."""
        return 0.0


def visibility(correlation: float) -> float:
    """The share of a string of operators that reaches a value through this correlation."""
    return min(max(_CORRELATION_MARGIN * correlation, _LEAST_VISIBILITY), 1.0)


def row_error(law: ErrorLaw, losses: Losses, symptoms: Symptoms, contraction_error: float) -> Error:
    trotter = TROTTER_MARGIN * losses.torus_error * law.trotter_response(symptoms) + losses.aliased
    # The Trotter step itself treats the sites of a larger cell unequally.
    symptoms = symptoms._replace(staggering=max(symptoms.staggering - trotter, 0.0))
    unseen = losses.unseen_amplitude * symptoms.correlation_area
    lost = symptoms.spread * (law.truncation_error(losses, symptoms) + unseen)
    drift = max(symptoms.drift - trotter - losses.inherited, 0.0)
    truncation = max(lost, asymmetry_error(symptoms)) + losses.inherited
    truncation = min(truncation, MEANINGLESS) + _DRIFT_MARGIN * drift
    return Error(
        truncation=max(truncation, symptoms.asymmetry, symptoms.staggering),
        chi=min(max(contraction_error, symptoms.negativity), MEANINGLESS),
        trotter=min(trotter, MEANINGLESS),
    )


def asymmetry_error(symptoms: Symptoms) -> float:
    return min(max(_ASYMMETRY_MARGIN * symptoms.asymmetry, symptoms.staggering), MEANINGLESS)


def is_from_asymmetry(error: Error, symptoms: Symptoms) -> bool:
    return asymmetry_error(symptoms) >= min(error.truncation, MEANINGLESS)
