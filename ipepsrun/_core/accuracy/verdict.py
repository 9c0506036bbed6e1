"""Whether a row is trusted and, if not, what to do about it."""

from dataclasses import dataclass
from typing import NamedTuple

from ipepsrun._core.accuracy.budget import (
    MEANINGLESS,
    Error,
    ErrorLaw,
    Losses,
    Objection,
    is_from_asymmetry,
    row_error,
)
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.measurement.contraction import Measurement


@dataclass(frozen=True)
class ErrorHistory:
    """What earlier rows have shown of the state."""

    drift: float = 0.0  # the largest so far
    trusted: bool = True  # its own error has never exceeded the tolerance


class Verdict(NamedTuple):
    error: Error
    symptoms: Symptoms
    history: ErrorHistory  # after this row
    complaint: str | None  # why the row is not trusted, and the remedy
    sound: bool  # the contraction is good enough to tell of the state
    overruled: bool = False  # the complaint is an objection

    def despite(self, objection: Objection | None, tolerance: float) -> "Verdict":
        """With what a check of the row has found. That is not held against later rows."""
        if objection is None:
            return self
        error = Error(*map(max, self.error, objection.error))
        if error.total <= tolerance or (objection.error.total < error.total / 2 and self.complaint):
            return self._replace(error=error)
        return self._replace(error=error, complaint=objection.cause, sound=False, overruled=True)


class Judge(NamedTuple):
    law: ErrorLaw
    tolerance: float
    chi_key: str  # the spec key that limits χ
    bond_key: str = "D"  # and the one that limits the bonds

    def verdict(
        self, measurement: Measurement, symptoms: Symptoms, losses: Losses, before: ErrorHistory
    ) -> Verdict:
        """A poor contraction spoils its own row. Its symptoms are not held against the state."""
        worst = symptoms._replace(drift=max(symptoms.drift - measurement.error, before.drift))
        error = row_error(self.law, losses, worst, measurement.error)
        sound = measurement.converged and (
            error.chi <= self.tolerance or error.chi < error.truncation / 2
        )
        own_error = error.truncation + error.trotter if sound else losses.least_error
        history = ErrorHistory(
            worst.drift if sound else before.drift, before.trusted and own_error <= self.tolerance
        )
        complaint = None
        if not measurement.converged:
            cause = f"the contraction at chi = {measurement.contraction.env.chi} did not converge"
            complaint = f"{cause}; try another chi, or raise ctm_max_sweeps"
        elif not error.total <= self.tolerance:
            cause = f"error {error.total:.3g} exceeds the tolerance {self.tolerance:g}"
            complaint = f"{cause}; {self.advice(error, symptoms, losses)}"
        elif not history.trusted:
            complaint = f"an earlier error exceeded the tolerance {self.tolerance:g}"
        return Verdict(error, symptoms, history, complaint, sound)

    def advice(self, error: Error, symptoms: Symptoms, losses: Losses) -> str:
        """Which setting to change, for the largest part of the error."""
        if losses.inherited > error.total / 2:
            return (
                "most of it comes from the start: compute that stored state with a lower tolerance"
            )
        if losses.aliased > min(error.total, MEANINGLESS) / 2:
            return "the steps are too long to follow a drive: lower dtau to well below its period"
        if error.chi == max(error):
            return f"most of it comes from the finite chi: raise {self.chi_key}"
        if error.trotter == max(error):
            return "most of it comes from the Trotter step: lower dtau"
        if not is_from_asymmetry(error, symptoms):
            return f"most of it comes from truncation: raise {self.bond_key}"
        staggered = symptoms.staggering > symptoms.asymmetry
        advice = self.law.staggering_advice if staggered else self.law.asymmetry_advice
        return advice.format(D=self.bond_key)
