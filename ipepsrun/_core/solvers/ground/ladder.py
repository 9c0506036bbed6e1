"""The result at the last finished D, and how far it lies from the ground state."""

from dataclasses import dataclass, fields
from math import inf

from ipepsrun._core.accuracy.budget import MEANINGLESS
from ipepsrun._core.accuracy.soft_modes import softness
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.measurement.contraction import Measurement
from ipepsrun._core.operators.model import Model
from ipepsrun._core.solvers.ground.trial import Trial
from ipepsrun._core.states.local_values import LocalValues

_VALUE_MARGIN, _SOFT_MARGIN, _SOFT_SHARE = 13, 20, 0.2
_WORTH_A_LOOK = 0.1  # for soft modes, which could only raise the error
_LONGEST_XI = 30


@dataclass(frozen=True)
class LadderResult:
    values: LocalValues
    energy: float
    bond: int = 1
    error: float = MEANINGLESS
    energy_error: float = inf
    variance: float = inf  # of the energy, per site

    @classmethod
    def of(cls, trial: Trial, measurement: Measurement) -> "LadderResult":
        """A value is the derivative of the energy by a coupling, and its error is that of the miss.

        The miss changes with a coupling on the scale of the gap, and faster near an instability.
        """
        progress, values, weight = trial.progress, measurement.values, trial.weight
        response = progress.inverse_gap * (1 + min(measurement.xi.at_chi, _LONGEST_XI) ** 2)
        error, miss = _VALUE_MARGIN * trial.expected_miss * response, trial.largest_miss
        if error < _WORTH_A_LOOK and not trial.is_an_eigenstate:
            soft = softness(measurement)
            inverse_gap = max(progress.inverse_gap, soft.inverse_gap)
            error = max(error, _SOFT_MARGIN * progress.variance * inverse_gap * soft.susceptibility)
            miss = max(
                miss, min(_SOFT_SHARE * progress.variance * inverse_gap, progress.variance**0.5)
            )
        errors = min(error + trial.unsettled, MEANINGLESS), miss * weight
        energy = values.energy(values.model, 0.0)
        return cls(values, energy, progress.bond, *errors, progress.variance * weight**2)

    @classmethod
    def restored(cls, snapshot: Snapshot, model: Model) -> "LadderResult":
        numbers = restored_numbers(snapshot, (f"rung_{name}" for name in _NUMBERS))
        values = LocalValues(snapshot["memory/rung_matrices"], model)
        return cls(values, **{name.removeprefix("rung_"): n for name, n in numbers.items()})

    def snapshot(self) -> dict[str, Tensor]:
        numbers = stored_numbers({f"rung_{name}": getattr(self, name) for name in _NUMBERS})
        return numbers | {"memory/rung_matrices": self.values.matrices}

    def error_of(self, values: LocalValues) -> float:
        """That of any state on the same cell, by way of this one."""
        return min(self.error + values.distance(self.values), MEANINGLESS)


_NUMBERS = [field.name for field in fields(LadderResult)][1:]
