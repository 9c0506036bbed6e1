"""What a kind of run consists of: its start, its gates, its law of errors and its readout."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from ipepsrun._core.accuracy.budget import ErrorLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.accuracy.trotter_probe import TrotterProbe
from ipepsrun._core.dynamics.dynamics import Dynamics, GateSource
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.dynamics.trotter import Trotter
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.operators.couplings import Varying
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.symmetry import obstacle_to_square_symmetry
from ipepsrun._core.states.local_values import LocalValues


@dataclass(frozen=True, eq=False)
class Process(ABC):
    model: Model

    is_in_equilibrium: ClassVar[bool] = False  # with a bath, so that it is a purified Gibbs state

    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        """Whether it is the one, among the processes of its kind, for a spec."""
        return True

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        return cls(build_model(keys))

    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        """Why this kind of run cannot take a value of a spec key, if it cannot."""
        return None

    @property
    @abstractmethod
    def start(self) -> Start: ...

    @property
    @abstractmethod
    def dynamics(self) -> Dynamics: ...

    @property
    @abstractmethod
    def law(self) -> ErrorLaw: ...

    @property
    @abstractmethod
    def readout(self) -> Readout: ...

    def gates(self, order: int) -> GateSource:
        return Trotter(self.dynamics, order)

    @cached_property
    def probe(self) -> TrotterProbe | None:
        """What measures the error of its `gates`, unless they are exact."""
        return TrotterProbe(self.dynamics, self.start)

    @property
    def has_stored_start(self) -> bool:
        return False

    @property
    def may_stay_near_a_ground_state(self) -> bool:
        return False

    @property
    def obstacle_to_one_tensor(self) -> str | None:
        model = self.model
        if reason := obstacle_to_square_symmetry(model):
            return reason
        if not self.start.state.cell.is_symmetric:
            return "the initial state differs between the two sublattices"
        if not self.readout.symmetries.exchanges:
            return "the terms differ between the two sublattices"
        if not all(model.commute(model.pairs, model.pairs, t) for t in model.timing.sample_times):
            return "the terms on neighbouring bonds do not commute"
        return None

    @property
    def obstacle_to_a_return_amplitude(self) -> str | None:
        """Why it has no overlap with its start that would mean anything, if it has none."""
        return "it compares the state of a quench with its start"

    @property
    def may_stagger(self) -> bool:
        """Whether sublattices that ought to be alike can come to differ."""
        return False

    def imbalance(self, values: LocalValues) -> float:
        """The least error of these values, if they are to be those of a steady state."""
        return 0.0

    @property
    def copies(self) -> int:
        """How many states it evolves side by side."""
        return 1

    def extra_entries(self, cell: UnitCell, bond: int, policy: ChiPolicy) -> int:
        """What it holds at once in work of its own, beside truncating and measuring."""
        return 0


def refusal_without_time(value: object, subject: str) -> str | None:
    """Of a ramp or a drive, by a process that does not run in real time."""
    if not isinstance(value, Varying):
        return None
    name = type(value).__name__.lower()
    return f"{subject} does not evolve in real time, so it cannot follow a {name}. Give a number."
