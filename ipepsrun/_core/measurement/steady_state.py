"""The detection of a steady state: since when the values of a run have stayed put."""

from dataclasses import dataclass

from ipepsrun._core.base.snapshot import Snapshot, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.states.local_values import LocalValues

_SHARE = 0.1  # of the tolerance. Over a quarter of the run, a slow decay then has little left.


@dataclass(frozen=True)
class SteadyStateDetector:
    matrices: Tensor | None = None
    since: float = 0.0

    @classmethod
    def restored(cls, snapshot: Snapshot) -> "SteadyStateDetector":
        if "memory/calm_since" not in snapshot:
            return cls()
        return cls(snapshot["memory/calm_values"], snapshot["memory/calm_since"].item())

    def after(self, values: LocalValues, at: float, tolerance: float) -> "SteadyStateDetector":
        if self.matrices is not None:
            moved = values.distance(LocalValues(self.matrices, values.model))
            if moved <= _SHARE * tolerance:
                return self
        return SteadyStateDetector(values.matrices, at)

    def snapshot(self) -> dict[str, Tensor]:
        if self.matrices is None:
            return {}
        return stored_numbers({"calm_values": self.matrices, "calm_since": self.since})
