"""Go on while the error allows it; when it does not, tighten and evolve again from the start.

The earlier rows are measured again, so that a curve has no kink where a setting changed. That waits
until an attempt has got as far as the last one within its error, as rows cost more than steps.
The cost grows so fast with D that all abandoned attempts together take less than the last.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, replace
from typing import TypeVar

from ipepsrun._core.accuracy.budget import Error, Losses, row_error
from ipepsrun._core.accuracy.symptoms import Symptoms
from ipepsrun._core.base.errors import BreakdownError, LimitReached, guarded
from ipepsrun._core.base.snapshot import Snapshot, restored_numbers, stored_numbers
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.contraction import CHI_SHARE
from ipepsrun._core.methods.evolution import StepRecord
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.choice import AutoLimits, Choice, SettingsChooser
from ipepsrun._core.solvers.method_choice import MethodChooser
from ipepsrun._core.solvers.observer import Finding, Moment, Observer, Report
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._core.solvers.solver import Reading, Solver, Visit
from ipepsrun._core.states.ipeps import IPEPS

Result = TypeVar("Result")

# Shares of the tolerance. What the state leaves is for χ, which costs less to raise than D.
_STATE_SHARE = 0.88
_LARGEST_STEP_SHARE = 0.3
_CHI_MARGIN = 0.85  # of what the state leaves; the rest is for the last iterations
_LARGEST_INHERITED = 0.7  # with more, the rows cannot be trusted anyway
_XI_GROWTH = 1.1  # with D; an attempt that just fails its last row has wasted all its rows
_BREAKDOWNS = 3  # in one step, after which a larger D is not the cure


class AutoSolver(Solver):
    """A step of this solver leads from one checkpoint to the next, in several Trotter steps."""

    def __init__(
        self, process: Process, settings: Settings, limits: AutoLimits, snapshot: Snapshot | None
    ) -> None:
        self._chooser, self._per_dtau = SettingsChooser(process, settings, limits), limits.per_dtau
        with guarded():
            self._choice = self._stored_choice(snapshot) if snapshot else self._chooser.first()
        self._step_start: float | None = None  # of the last step, if this solver took it
        # Rows from a given D, or from a release that never revised any, stay as they were stored.
        self._kept_rows: int | None = 0
        if snapshot is not None:
            self._kept_rows = restored_numbers(snapshot, ["kept_rows"]).get("kept_rows")
        self._visits: list[Visit] = []  # of the other rows
        self._revision: list[Reading] = []
        self._unmeasured: list[Moment] = []  # of those rows, since the last new start
        self.observer = Observer(process, self._chooser.applied(self._choice), "D_max")
        if snapshot is not None:
            self.observer.restore(snapshot)

    def advance(self, start: float, length: float) -> Row:
        self._step_start, end = start, start + length
        try:
            self._evolve(start, end)
        except BreakdownError as error:
            self._recover(error, end, attempts=_BREAKDOWNS)
        while self._tighten(self._expected_error(Symptoms()), Symptoms(), end):
            pass
        self._despite_breakdowns(lambda: None, end)
        if self._is_beyond_reach:
            raise self._out_of_reach()
        return asdict(self.observer.evolution.record) | {
            "D": self.observer.evolution.state.bond_dimension
        }

    def measure(self, at: float, *, in_passing: bool = False) -> Report:
        report = super().measure(at, in_passing=in_passing)
        self._visits.append(Visit(self._step_start or 0.0, at, in_passing))
        return report

    def recall(self, visits: Sequence[Visit]) -> None:
        if self._kept_rows is None:
            self._kept_rows = len(visits)
        self._visits = list(visits[self._kept_rows :])

    def take_revision(self) -> list[Reading]:
        revision, self._revision = self._revision, []
        return revision

    def snapshot(self) -> dict[str, Tensor]:
        chosen = {f"chosen_{name}": value for name, value in asdict(self._choice).items()}
        kept = {} if self._kept_rows is None else {"kept_rows": self._kept_rows}
        return super().snapshot() | stored_numbers(chosen | kept)

    def own_columns(self, finding: Finding) -> Row:
        order: Row = {"order": self._choice.order} if self.process.probe else {}
        if self._chooser.limits.spans:
            return order
        return {"dtau": self._choice.step / self._per_dtau} | order

    def examine(self, at: float, chi: int | None = None) -> Finding:
        if chi:
            return self._as_it_is(at, chi)
        while True:
            *_, verdict = finding = self._despite_breakdowns(lambda: self._as_it_is(at), at)
            if not (verdict.sound and self._tighten(verdict.error, verdict.symptoms, at)):
                return finding
            # ξ is known now, and so is what the losses do, without another contraction.
            response = verdict.symptoms._replace(asymmetry=0, staggering=0, negativity=0, drift=0)
            response = response._replace(correlation_area=_XI_GROWTH * response.correlation_area)
            while self._tighten(self._expected_error(response), response, at):
                pass

    def _despite_breakdowns(self, task: Callable[[], Result], now: float) -> Result:
        """Bring the earlier rows up to date and do the task, with more states if need be."""
        attempts = _BREAKDOWNS
        while True:
            try:
                self._measure_again()
                return task()
            except BreakdownError as error:
                attempts = self._recover(error, now, attempts)

    def _as_it_is(self, at: float, chi: int | None = None) -> Finding:
        """χ may use half of what the state leaves of the tolerance, and if need be most of it."""
        observer, tolerance = self.observer, self._chooser.settings.tolerance

        def examined(state_error: float) -> Finding:
            left = tolerance - min(state_error, _STATE_SHARE * tolerance)
            accuracy = max(state_error, tolerance)
            if state_error <= _STATE_SHARE * tolerance:
                accuracy = min(accuracy, _CHI_MARGIN * left / CHI_SHARE)
            return observer.examine(at, accuracy, chi, left / 2)

        expected = observer.needed_accuracy()
        error = (finding := examined(expected)).verdict.error
        own = error.truncation + error.trotter
        if error.total > tolerance and expected < own <= _STATE_SHARE * tolerance and not chi:
            return examined(own)  # the state has left less than expected
        return finding

    @property
    def _losses(self) -> Losses:
        return self.observer.evolution.losses

    @property
    def _is_beyond_reach(self) -> bool:
        losses = self._losses
        return losses.has_run_away and losses.least_error > self._chooser.settings.tolerance

    def _expected_error(self, symptoms: Symptoms) -> Error:
        return row_error(self.process.law, self._losses, symptoms, 0.0)

    def _tighten(self, error: Error, symptoms: Symptoms, now: float) -> bool:
        """Evolve again with a tighter choice, if the error asks for one and there is one."""
        chooser, choice, tolerance = self._chooser, self._choice, self._chooser.settings.tolerance
        inherited = self._losses.inherited  # which no choice can lower
        if self._losses.aliased > tolerance:  # the first choice would have resolved it
            return False
        error = error._replace(truncation=error.truncation - inherited)
        tolerance -= inherited / _STATE_SHARE if inherited < _LARGEST_INHERITED * tolerance else 0
        if error.truncation + error.trotter <= _STATE_SHARE * tolerance or not now:
            return False
        if error.trotter > _LARGEST_STEP_SHARE * tolerance and not chooser.limits.spans:
            with guarded():
                finer = chooser.with_step(choice, now, self.process.law.trotter_response(symptoms))
            if finer.order == choice.order and finer.step >= choice.step:  # the pilot fell short
                finer = chooser.with_half_step(choice)
            choice = finer if finer.order >= choice.order else chooser.with_half_step(choice)
        if error.truncation > (_STATE_SHARE - _LARGEST_STEP_SHARE) * tolerance:
            choice = self._with_smaller_losses(choice, now)
        if choice == self._choice:
            return False
        amplitude, expected = self._losses.amplitude, self._expected_error(symptoms)
        response = max((expected.truncation - inherited) / amplitude, 1.0) if amplitude else 1.0
        try:
            self._start_again(chooser.with_cutoff(choice, now, response), now)
        except BreakdownError as failure:
            self._recover(failure, now, _BREAKDOWNS)
        return True

    def _with_smaller_losses(self, choice: Choice, now: float) -> Choice:
        bond, methods = self.observer.evolution.state.bond_dimension, MethodChooser(self._chooser)
        if bond >= choice.bond and (
            other := methods.instead_of_more_states(choice, self._losses.amplitude, now)
        ):
            return other
        return self._chooser.with_more_states(choice, bond)

    def _recover(self, error: BreakdownError, now: float, attempts: int) -> int:
        """Reach `now` with more states after a breakdown. The attempts that are left."""
        for left in reversed(range(attempts)):
            choice = self._chooser.with_more_states(self._choice, self._choice.bond)
            if choice == self._choice:
                break
            try:
                self._start_again(choice, now)
            except BreakdownError as again:
                error = again
            else:
                return left
        if self._losses.least_error > self._chooser.settings.tolerance:
            raise self._out_of_reach() from error
        raise error

    def _start_again(self, choice: Choice, now: float) -> None:
        self._choice = choice
        old, self._revision, self._unmeasured, reached = self.observer, [], [], 0.0
        observer = self.observer = Observer(old.process, self._chooser.applied(choice), "D_max")
        if observer.warm_start.env is None and old.process.has_stored_start:
            observer.warm_start.env = old.warm_start.env  # an older file has its phase only there
        moments = []
        for start, at, _ in self._visits:
            self._evolve_to_a_checkpoint(reached, start, at)
            moments.append(observer.moment())
            reached = at
        self._evolve_to_a_checkpoint(reached, max(self._step_start or 0.0, reached), now)
        self._unmeasured = moments

    def _measure_again(self) -> None:
        observer, moments, self._unmeasured = self.observer, self._unmeasured, []
        for _, (_, at, in_passing) in zip(observer.revisited(moments), self._visits, strict=False):
            finding, was_trusted = self._as_it_is(at), observer.trusted
            report = observer.record(finding, at, self.own_columns(finding), in_passing)
            self._revision.append(Reading(report, was_trusted, observer.trusted))

    def _evolve_to_a_checkpoint(self, start: float, last_step_start: float, end: float) -> None:
        """In two parts, as its record is that of the last step alone."""
        self._evolve(start, last_step_start)
        self._evolve(last_step_start, end)

    def _evolve(self, start: float, end: float) -> None:
        record = StepRecord()
        for step in self._chooser.steps(self._choice, start, end):
            self.observer.advance(*step)
            record += self.observer.evolution.record
        self.observer.evolution.record = record

    def _out_of_reach(self) -> LimitReached:
        bond, largest = self._choice.bond, self._chooser.limits.largest_bond
        limit = "D_max" if bond == largest else "the memory"
        return LimitReached(
            f"the state has outgrown D = {bond}, the most that {limit} allows", limit
        )

    def _stored_choice(self, snapshot: Snapshot) -> Choice:
        names = [f"chosen_{field.name}" for field in fields(Choice)]
        if stored := restored_numbers(snapshot, names):
            return self._chooser.within_limits(Choice(*stored.values()))
        first, bond = (
            self._chooser.first(),
            IPEPS.from_arrays(snapshot, "state").bond_dimension,
        )  # D was given
        return self._chooser.within_limits(replace(first, bond=max(first.bond, bond)))
