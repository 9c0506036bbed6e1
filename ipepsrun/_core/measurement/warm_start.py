"""What one measurement leaves for the next: its environment and its χ."""

from dataclasses import dataclass

from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.chi import FIRST_CHI
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.measurement.contraction import Measurement

_FRESH_STEPS = 2  # so long, the last environment is still a good start
_NUMBERS = ("chi", "unmeasured_steps", "xi", "correlation_area")


@dataclass
class WarmStart:
    chi: int
    env: CtmEnvironment | None = None
    unmeasured_steps: int = 0
    xi: float = 0.0
    correlation_area: float = 0.0

    @classmethod
    def starting_from(cls, env: CtmEnvironment | None, cell: UnitCell) -> "WarmStart":
        return cls(max(env.chi, FIRST_CHI), env.on(cell)) if env else cls(FIRST_CHI)

    @classmethod
    def restored(cls, snapshot: Snapshot, cell: UnitCell) -> "WarmStart":
        numbers = restored_numbers(snapshot, _NUMBERS)
        return cls(env=CtmEnvironment.from_arrays(snapshot, "environment", cell), **numbers)

    @property
    def stale(self) -> bool:
        return self.unmeasured_steps > _FRESH_STEPS

    def remember(self, measurement: Measurement, correlation_area: float) -> None:
        self.chi, self.env, self.unmeasured_steps = measurement.chi, measurement.contraction.env, 0
        self.xi, self.correlation_area = measurement.xi.at_chi, correlation_area

    def snapshot(self) -> dict[str, Tensor]:
        numbers = stored_numbers({name: getattr(self, name) for name in _NUMBERS})
        return numbers | (self.env.to_arrays("environment") if self.env else {})
