"""The state along the axis of a run, and what it has lost. Measurements do not reach into it."""

from abc import ABC, abstractmethod
from dataclasses import asdict, astuple, dataclass
from typing import TYPE_CHECKING

import numpy as np

from ipepsrun._core.accuracy.budget import Losses
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.base.linalg import require_finite
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor

if TYPE_CHECKING:
    from ipepsrun._core.solvers.settings import Settings


@dataclass
class StepRecord:
    """What the truncations of one step lost and cost."""

    infidelity: float = 0.0  # per site
    lost_amplitude: float = 0.0  # per site: the sum over its bonds and their truncations
    global_gain: float = 0.0  # in ln f per site, over the full update
    global_rounds: int = 0
    global_gates: int = 0  # how many gates went through the global stage
    sweeps: int = 0  # iterations of the CTMRG

    def __add__(self, later: "StepRecord") -> "StepRecord":
        return StepRecord(*map(sum, zip(astuple(self), astuple(later), strict=True)))


class Evolution(ABC):
    """The true, unnormalised state is `state` with each tensor scaled by exp(`log_scale`)."""

    def __init__(self, process: Process, settings: "Settings", largest_chi: int) -> None:
        self._process, self._settings, self._largest_chi = process, settings, largest_chi
        self.state = process.start(settings.ansatz.tensors)
        self.log_scale = 0.0
        self.record, self.losses = StepRecord(), Losses(inherited=process.start_error)

    @property
    def forgets(self) -> bool:
        """Whether later states can be better than this one."""
        return self._process.fading > 0

    @property
    def environment(self) -> CtmEnvironment | None:
        """One of its own that a measurement can start from."""
        return None

    @abstractmethod
    def advance(self, start: float, length: float) -> None:
        """Take one step, and bring `record` and `losses` up to date."""

    def snapshot(self) -> dict[str, Tensor]:
        arrays = {f"state/{name}": site for name, site in zip("AB", self.state.sites, strict=False)}
        numbers = {"log_scale": self.log_scale, **asdict(self.record), **asdict(self.losses)}
        return arrays | stored_numbers(numbers)

    def restore(self, snapshot: Snapshot) -> None:
        self.state = stored_state(snapshot)
        self.log_scale = snapshot["memory/log_scale"].item()
        self.record = StepRecord(**restored_numbers(snapshot, asdict(self.record)))
        self.losses = Losses(**restored_numbers(snapshot, asdict(self.losses)))

    def _accept(self, state: IPEPS) -> None:
        self.state, log_factor = state.normalised()
        self.log_scale += log_factor
        require_finite(np.append(self.state.vector(), log_factor), "the state")


def stored_state(snapshot: Snapshot) -> IPEPS:
    return IPEPS(tuple(snapshot[key] for key in ("state/A", "state/B") if key in snapshot))
