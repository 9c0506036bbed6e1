"""A run as its caller sees it: advance, measure, and save everything needed to go on."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import require_finite
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.observables.observable import Evidence
from ipepsrun._core.operators.model import Model
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.observer import Finding, Observer, Report
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.states.ipeps import IPEPS


class Visit(NamedTuple):
    """A row of the run, by the step that led to it."""

    start: float
    at: float
    in_passing: bool


class Reading(NamedTuple):
    """A report, with whether the state was trusted before it and after it."""

    report: Report
    was_trusted: bool
    is_trusted: bool


class Solver(ABC):
    """One run of any kind, method and ansatz. Times are along the axis of its kind."""

    observer: Observer

    @abstractmethod
    def advance(self, start: float, length: float) -> Row:
        """Take one step, and report what its truncations lost and cost."""

    @abstractmethod
    def examine(self, at: float, chi: int | None = None) -> Finding:
        """Contract and judge the present state. With a given `chi`, the run stays as it is."""

    def own_columns(self, finding: Finding) -> Row:
        """Those that tell what this kind of solver has chosen or found."""
        return {}

    def snapshot(self) -> dict[str, Tensor]:
        """Everything that later steps depend on. No array in it is ever changed in place."""
        return self.observer.snapshot()

    def recall(self, visits: Sequence[Visit]) -> None:  # noqa: B027
        """Learn of the rows that were measured before its snapshot was taken."""

    def take_revision(self) -> list[Reading]:
        """What replaces the latest of the earlier rows, if it has measured them again since."""
        return []

    @property
    def process(self) -> Process:
        return self.observer.process

    @property
    def state(self) -> IPEPS:
        """As a state of the spins."""
        return self.process.dynamics.observed(self.observer.evolution.state)

    def measure(self, at: float, *, in_passing: bool = False) -> Report:
        """The row of the present state. One taken `in_passing` has no effect on later rows."""
        finding = self.examine(at)
        return self.observer.record(finding, at, self.own_columns(finding), in_passing)

    def read(self, at: float, *, in_passing: bool = False) -> Reading:
        was_trusted = self.observer.trusted
        return Reading(self.measure(at, in_passing=in_passing), was_trusted, self.observer.trusted)

    def remeasure(self, at: float, chi: int) -> tuple[Report, Evidence]:
        """The row at a given χ, and what else can be measured on, without changing the run."""
        finding = self.examine(at, chi)
        report = self.observer.report(finding, at, self.own_columns(finding))
        require_finite(np.array(list(report.row.values())), "the measured values")
        return report, self.observer.evidence(finding, at)

    def as_start(self, at: float, error: float, model: Model) -> Start:
        """The present state, for a run of that model to start from."""
        measurement = self.examine(at, self.observer.chi).measurement
        return Start.measured(measurement, error, model, is_thermal=self.process.is_in_equilibrium)


class FixedSolver(Solver):
    """A run with the settings that it is given."""

    def __init__(
        self, process: Process, settings: Settings, snapshot: Snapshot | None = None
    ) -> None:
        self.observer = Observer(process, settings)
        if snapshot is not None:
            self.observer.restore(snapshot)

    def advance(self, start: float, length: float) -> Row:
        self.observer.advance(start, length)
        return asdict(self.observer.evolution.record)

    def examine(self, at: float, chi: int | None = None) -> Finding:
        return self.observer.examine(at, self.observer.needed_accuracy(), chi)
