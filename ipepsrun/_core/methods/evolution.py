"""The state along the axis of a run, and what it has lost. Measurements do not reach into it."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import asdict, astuple, dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ipepsrun._core.accuracy.budget import TROTTER_MARGIN, Losses
from ipepsrun._core.accuracy.trotter_probe import TrotterProbe
from ipepsrun._core.base.linalg import require_finite
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.environments.ctmrg.recycling import RecycledCtmrg
from ipepsrun._core.methods.ansatz import Ansatz
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.truncation.update import RankRule


class StepSettings(NamedTuple):
    """Those of a run's settings on which its state depends."""

    ansatz: Ansatz
    rule: RankRule
    order: int
    policy: ChiPolicy
    max_iterations: int  # of a contraction


@dataclass
class StepRecord:
    """What the truncations of one step lost and cost."""

    infidelity: float = 0.0  # per site
    lost_amplitude: float = 0.0  # on the site that has lost most
    global_gain: float = 0.0  # in ln f per site, over the full update
    global_rounds: int = 0
    global_gates: int = 0  # how many layers of gates went through the global stage
    sweeps: int = 0  # iterations of the CTMRG

    def __add__(self, later: "StepRecord") -> "StepRecord":
        return StepRecord(*map(sum, zip(astuple(self), astuple(later), strict=True)))


class Evolution(ABC):
    """The true, unnormalised state is `state` with each tensor scaled by exp(`log_scale`)."""

    def __init__(self, process: Process, settings: StepSettings) -> None:
        self._process, self._settings = process, settings
        start = process.start.state.on(settings.ansatz.cell(process.model))
        self.state, self.log_scale = process.dynamics.prepared(start), 0.0
        self.record, self.losses = StepRecord(), Losses(inherited=process.start.error)
        self._ctmrg = RecycledCtmrg(settings.policy, settings.max_iterations)
        self._torus = process.probe.initial() if process.probe else None  # the state of the probe
        self.companions: list[Evolution] = []  # of other models, which an observable compares

    @property
    def forgets(self) -> bool:
        """Whether later states can be better than this one."""
        return any(map(self._process.law.fading, self._process.dynamics.timing.sample_times))

    @property
    def environment(self) -> CtmEnvironment | None:
        """One of its own that a measurement can start from."""
        return None

    @abstractmethod
    def advance(self, start: float, length: float) -> None:
        """Take one step, and bring `record` and `losses` up to date."""

    def probed_values(self) -> tuple[LocalValues, LocalValues] | None:
        """Those of the Trotter probe: with the run's step, and with shorter ones."""
        probe = self._process.probe
        return probe.values(self._torus) if probe and self._torus is not None else None

    @property
    def trotter_factor(self) -> float:
        """From the difference of the `probed_values` to an error."""
        return TROTTER_MARGIN * TrotterProbe.richardson_factor(self._settings.order)

    def frozen(self) -> Self:
        """A copy that can be measured later, and is never advanced."""
        twin = copy(self)
        twin.losses, twin._ctmrg = replace(self.losses), copy(self._ctmrg)
        twin._ctmrg.env = self.environment
        twin.companions = [companion.frozen() for companion in self.companions]
        return twin

    def snapshot(self) -> dict[str, Tensor]:
        numbers = {"log_scale": self.log_scale, **asdict(self.record), **asdict(self.losses)}
        numbers |= {} if self._torus is None else {"trotter_probe": self._torus}
        return self.state.to_arrays("state") | stored_numbers(numbers) | self._ctmrg.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        self.state = IPEPS.from_arrays(snapshot, "state")
        self.log_scale = snapshot["memory/log_scale"].item()
        self.record = StepRecord(**restored_numbers(snapshot, asdict(self.record)))
        self.losses = Losses(**restored_numbers(snapshot, asdict(self.losses)))
        self._torus = snapshot.get("memory/trotter_probe")
        self._ctmrg.restore(snapshot, self.state.cell)

    def _accept(self, state: IPEPS) -> None:
        self.state, log_factor = state.normalised()
        self.log_scale += log_factor
        require_finite(np.append(self.state.vector(), log_factor), "the state")
