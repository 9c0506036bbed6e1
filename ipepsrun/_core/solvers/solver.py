"""A run as its caller sees it: advance, measure, and save everything needed to go on."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ipepsrun._core.accuracy.budget import Losses, Objection, row_error
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.accuracy.verdict import Judge, ErrorHistory, Verdict
from ipepsrun._core.accuracy.xi_error import xi_error
from ipepsrun._core.solvers.cost import largest_chi
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.base.linalg import require_finite
from ipepsrun._core.measurement.columns import Row, assemble_row
from ipepsrun._core.measurement.contraction import ContractionGoal, Measurement, contract_and_measure
from ipepsrun._core.measurement.correlator import Correlation, Correlator
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.measurement.warm_start import WarmStart
from ipepsrun._core.measurement.steady_state import SteadyStateDetector
from ipepsrun._core.processes.process import Process
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor


class Report(NamedTuple):
    row: Row
    complaint: str | None  # why the row is not trusted, and the remedy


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


class Finding(NamedTuple):
    measurement: Measurement
    verdict: Verdict


class Solver:
    """One run of any kind, method and ansatz. Times are along the axis of its kind."""

    _bond_key = "D"

    def __init__(
        self, process: Process, settings: Settings, snapshot: Snapshot | None = None
    ) -> None:
        self.process, self._standing, self._watch = process, ErrorHistory(), SteadyStateDetector()
        self._begin(settings)
        self._meter = self._first_meter()
        if snapshot is not None:
            self._evolution.restore(snapshot)
            self._meter, self._watch = WarmStart.restored(snapshot), SteadyStateDetector.restored(snapshot)
        if snapshot is not None and not self.forgets:
            self._standing = ErrorHistory(**restored_numbers(snapshot, asdict(self._standing)))
        self._meter.chi = settings.chi or min(self._meter.chi, self._largest_chi)

    @property
    def trusted(self) -> bool:
        """Whether the state's own error has always been within the tolerance."""
        return self._standing.trusted

    @property
    def state(self) -> IPEPS:
        """As a state of the spins."""
        return self.process.observed(self._evolution.state)

    @property
    def forgets(self) -> bool:
        """Whether a state can be trusted again after an earlier one was not."""
        return self._evolution.forgets

    @property
    def chi(self) -> int:
        """Where the next measurement starts."""
        return self._meter.chi

    def advance(self, start: float, length: float) -> Row:
        """Take one step, and report what its truncations lost and cost."""
        with guarded():
            self._evolution.advance(start, length)
        self._meter.unmeasured_steps += 1
        if env := self._evolution.environment:
            self._meter.env, self._meter.unmeasured_steps = env, 0
        return asdict(self._evolution.record)

    def measure(self, at: float, *, in_passing: bool = False) -> Report:
        """The row of the present state. One taken `in_passing` has no effect on later rows."""
        return self._record(self._examine(at), at, in_passing)

    def read(self, at: float, *, in_passing: bool = False) -> Reading:
        was_trusted = self.trusted
        return Reading(self.measure(at, in_passing=in_passing), was_trusted, self.trusted)

    def recall(self, visits: Sequence[Visit]) -> None:
        """Learn of the rows that were measured before its snapshot was taken."""

    def take_revision(self) -> list[Reading]:
        """What replaces the latest of the earlier rows, if it has measured them again since."""
        return []

    def remeasure(
        self, at: float, chi: int, correlator: Correlator | None = None
    ) -> tuple[Report, Iterator[Correlation]]:
        """The row and a correlator at a given χ, without changing the run."""
        finding = self._contract(at, range(chi, chi + 1), "chi")
        report = self._report(finding, at)
        require_finite(np.array(list(report.row.values())), "the measured values")
        error = finding.verdict.error.total
        return report, correlator.measured(finding.measurement, error) if correlator else iter(())

    def as_start(self, at: float, error: float) -> Start:
        """The present state, for another run to start from."""
        measurement = self._contract(at, range(self.chi, self.chi + 1), "chi").measurement
        return Start.measured(measurement, error, is_thermal=self.process.is_in_equilibrium)

    def snapshot(self) -> dict[str, Tensor]:
        """Everything that later steps depend on. No array in it is ever changed in place."""
        parts = self.process, self._evolution, self._meter, self._watch
        arrays = {name: array for part in parts for name, array in part.snapshot().items()}
        return arrays | stored_numbers(asdict(self._standing))

    def _begin(self, settings: Settings) -> None:
        self.settings, self._largest_chi = settings, largest_chi(self.process, settings)
        self._evolution = settings.method.evolution(self.process, settings, self._largest_chi)

    def _first_meter(self) -> WarmStart:
        return WarmStart.starting_from(self.process.start_environment, self.settings.ansatz.tensors)

    @property
    def _accuracy(self) -> float:
        """The scale on which a contraction must be good."""
        losses, area = self._evolution.losses, self._meter.correlation_area
        expected = row_error(self.process, losses, Symptoms(0.0, 0.0, 0.0, area), 0.0).total
        return max(losses.least_error, min(expected, self.settings.tolerance))

    def _examine(self, at: float) -> Finding:
        # A state that has gone has_run_away can ask for any χ, and is none the better for it.
        largest = self._meter.chi if self._evolution.losses.has_run_away else self._largest_chi
        chis = range(self._meter.chi, largest + 1)
        measurement, verdict = found = self._contract(at, chis, self._chi_key)
        self.process.require_sound(measurement, verdict.symptoms, verdict.error.trotter)
        return found

    def _record(self, finding: Finding, at: float, in_passing: bool) -> Report:
        measurement, verdict = finding
        row, complaint = self._report(finding, at)
        for letters, distance in self.settings.correlators.items():
            with guarded():
                row |= Correlator(letters, distance).cells(measurement, verdict.error.total)
        standing = ErrorHistory() if self.forgets else verdict.standing
        if in_passing:  # but lost trust is never forgotten
            self._standing = replace(self._standing, trusted=standing.trusted)
        else:
            self._standing = standing
            self._meter.remember(measurement, verdict.symptoms.correlation_area)
            self._watch = self._watched(measurement, at)
        return Report(row, complaint)

    def _contract(self, at: float, chis: range, chi_key: str) -> Finding:
        settings, meter = self.settings, self._meter
        demand = ContractionGoal(chis, self._accuracy, settings.ctm_tol, settings.ctm_max_sweeps, meter.xi)
        state, directions = self.state, self.process.model.lattice.directions
        contract = partial(
            contract_and_measure, state, directions, demand=demand, stale=meter.stale
        )
        rivalry = FixedPointSearch(contract, self._evolution.losses.least_error, settings.ctm_max_sweeps)
        with guarded():
            measurement = self.process.settled(contract(meter.env), rivalry, at)
            return self._judged(measurement, at, chi_key)

    def _judged(self, measurement: Measurement, at: float, chi_key: str) -> Finding:
        process, tolerance = self.process, self.settings.tolerance
        judge = Judge(process, tolerance, chi_key, self._bond_key)
        verdict = judge.verdict(measurement, self._losses(measurement), self._standing)
        objection = self._objection(Finding(measurement, verdict), at)
        return Finding(measurement, verdict.despite(objection, tolerance))

    def _objection(self, finding: Finding, at: float) -> Objection | None:
        measurement, verdict = finding
        return self.process.objection(measurement, at, self._evolution.log_scale, verdict.error)

    def _losses(self, measurement: Measurement) -> Losses:
        return self._evolution.losses

    @property
    def _chi_key(self) -> str:
        return "chi" if self.settings.chi else "chi_max"

    def _report(self, finding: Finding, at: float) -> Report:
        (measurement, verdict), process, evolution = finding, self.process, self._evolution
        with guarded():
            given = {
                **asdict(evolution.record),
                **process.columns(measurement, evolution.log_scale),
                **{f"error_{name}": part for name, part in verdict.error._asdict().items()},
                **self._own_columns(verdict),
                "energy": measurement.values.energy(process.model, at),
                "error": verdict.error.total,
                "trusted": int(verdict.complaint is None),
                "xi": measurement.xi.extrapolated,
                "xi_error": xi_error(measurement, self._losses(measurement)),
                "chi": measurement.contraction.env.chi,
                "converged": int(measurement.converged),
                "D": evolution.state.bond_dimension,
            }
        if (settling := process.settling_time(at)) is not None:
            given["steady"] = int(at - self._watched(measurement, at).since >= settling)
        return Report(assemble_row(measurement.values, given), verdict.complaint)

    def _watched(self, measurement: Measurement, at: float) -> SteadyStateDetector:
        if self.process.settling_time(at) is None:
            return self._watch
        return self._watch.after(measurement.values, at, self.settings.tolerance)

    def _own_columns(self, verdict: Verdict) -> Row:
        """Those that tell what this kind of solver has chosen or found."""
        return {}


@contextmanager
def guarded() -> Iterator[None]:
    """Turn a failure of the arithmetic into a breakdown.

    NaN and infinity are found in the results, not by the processor's flags: Apple's BLAS raises
    those on sound input too.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError) as error:
        raise BreakdownError(f"NaN or overflow ({error}); try a smaller dtau") from error
