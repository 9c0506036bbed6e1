"""The result at the last finished D, and how far it lies from the ground state."""

from dataclasses import dataclass, fields
from math import inf

from ipepsrun._core.accuracy.budget import MEANINGLESS
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.operators.model import Model
from ipepsrun._core.solvers.ground.trial import Trial
from ipepsrun._core.states.local_values import LocalValues

_VALUE_MARGIN = 13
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
    def of(cls, trial: Trial, values: LocalValues, xi: float) -> "LadderResult":
        """A value is the derivative of the energy by a coupling, and its error is that of the miss.

        The miss changes with a coupling on the scale of the gap, and faster where ξ is long.
        """
        progress, weight, miss = trial.progress, trial.weight, trial.expected_miss
        error = _VALUE_MARGIN * miss * progress.inverse_gap * (1 + min(xi, _LONGEST_XI) ** 2)
        errors = min(error + trial.unsettled, MEANINGLESS), trial.largest_miss * weight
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
