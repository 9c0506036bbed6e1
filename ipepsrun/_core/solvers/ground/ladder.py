"""The results at rising D, and what they tell of the error that a finite D leaves."""

from dataclasses import dataclass, fields

from ipepsrun._core.accuracy.budget import MEANINGLESS
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.states.local_values import LocalValues

_TAIL = 3  # all later shifts together, over the last one: as for a ratio of 3/4


@dataclass(frozen=True)
class LadderResult:
    """The best state found at one D."""

    values: LocalValues
    energy: float
    bond: int = 1
    error: float = MEANINGLESS
    shift: float = 0.0  # of the values since the D below
    gain: float = 0.0  # and of the energy

    def above(
        self, bond: int, values: LocalValues, energy: float, unsettled: float
    ) -> "LadderResult":
        """The result at the next D. `unsettled` is what its own search has left uncertain.

        A value can stand still between two D by chance. The energy cannot, and the distance of two
        states goes as the root of their difference in it: that predicts a second shift.
        """
        shift, gain = values.distance(self.values), abs(self.energy - energy)
        predicted = self.shift * min(gain / self.gain, 1) ** 0.5 if self.gain else 0.0
        error = min(_TAIL * max(shift, predicted) + unsettled, MEANINGLESS)
        return LadderResult(values, energy, bond, error, shift, gain)

    def error_of(self, values: LocalValues) -> float:
        """That of any state, by way of this one."""
        return self.error + values.distance(self.values)

    def snapshot(self) -> dict[str, Tensor]:
        numbers = stored_numbers({f"rung_{name}": getattr(self, name) for name in _NUMBERS})
        return numbers | {"memory/rung_matrices": self.values.matrices}

    def restored(self, snapshot: Snapshot) -> "LadderResult":
        numbers = restored_numbers(snapshot, (f"rung_{name}" for name in _NUMBERS))
        values = LocalValues(snapshot["memory/rung_matrices"], self.values.model)
        return LadderResult(values, *numbers.values())


_NUMBERS = [field.name for field in fields(LadderResult)][1:]
