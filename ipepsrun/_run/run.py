"""The run loop: advance, measure, store."""

import math
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ipepsrun._core.base.deadline import require_time_left, until
from ipepsrun._core.base.errors import BreakdownError, LimitReached
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.solvers.ground.competition import Standing
from ipepsrun._core.solvers.solver import Solver, Visit
from ipepsrun._run.logbook import Entries, Logbook, finite
from ipepsrun._run.outlook import Outlook
from ipepsrun._run.trials import standings_of
from ipepsrun._spec import Schedule, Spec
from ipepsrun._storage import (
    Array,
    Checkpoint,
    Header,
    MemoryWriter,
    Segment,
    Summary,
    Writer,
    WriterLock,
)


@dataclass(frozen=True)
class Step:
    """One step of a run, which is in the checkpoint by the time anyone sees it."""

    number: int
    last: int  # the number of the step that ends the run
    time: float  # t or β
    row: Row | None  # None if this step was not measured
    warning: str | None = None  # set on the row that is the first not to be trusted


class Run:
    """A run whose output is locked. `summary` tells what the file holds; None before step 0."""

    def __init__(
        self, spec: Spec, path: Path, writer: Writer | MemoryWriter, start: Start | None = None
    ) -> None:
        self.spec, self.path, self._start = spec.with_output(path), path, start
        self.summary: Summary | None = None
        self._writer = writer
        self._snapshot: Mapping[str, Array] | None = None
        self._origin = 0, 0.0  # the step and the time at which this sitting begins
        self._schedule = Schedule(spec)
        self._outlook, self._logbook = Outlook(spec), Logbook(spec)
        self._began = time.monotonic()
        self.shortfall: str | None = None  # why a limit has stopped it, and what more would take

    @classmethod
    def continuing(
        cls, spec: Spec, path: Path, lock: WriterLock, source: Checkpoint, *, branch: bool = False
    ) -> Self:
        """Go on from `source`. Its file stays untouched if it has nothing left to do."""
        stored = source.hold()
        run = cls(spec, path, Writer(lock, source.tables))
        run.summary, run._snapshot = stored, source.snapshot()
        run._origin = stored.step, stored.time
        run._outlook.recall(source)
        run._logbook.recall(source)
        run._schedule = Schedule(spec, *run._origin)
        header = run._concluded(stored.header, stored.step, stored.last_row)
        settled = header.status != "running" and header.status == stored.status
        if branch or not (settled or stored.time > spec.end):
            run._store_again(replace(header, segments=run._segments(stored)))
        return run

    @property
    def last_step(self) -> int:
        return self._schedule.last_step

    @property
    def pending(self) -> bool:
        """Whether there is any work left."""
        return self.summary is None or self.summary.status == "running"

    @property
    def seconds_left(self) -> float | None:
        """Until this sitting ends, if that can be told yet."""
        seconds = self._outlook.seconds_until(self.spec.end)
        return None if seconds is None else max(min(seconds, self._limit - time.monotonic()), 0.0)

    @property
    def standings(self) -> list[Standing]:
        """Of the trials of a search, as they are stored."""
        return standings_of(self.spec, self._snapshot) if self._snapshot else []

    def steps(self) -> Iterator[Step]:
        """Work to the end. A breakdown is stored, with every step before it, and then raised."""
        if not self.pending:
            return
        solver = self._solver()
        while self.pending:
            try:
                with until(self._deadline):
                    require_time_left()
                    step = self._next_step(solver)
            except BreakdownError as error:
                raise self._broken_down(error) from error
            except LimitReached as limit:
                self._stop(limit)
            else:
                yield step

    def close(self) -> None:
        self._writer.close()

    def _solver(self) -> Solver:
        solver = self.spec.solver(self._snapshot, self._start)
        solver.recall(self._logbook.visits)
        return solver

    @property
    def _limit(self) -> float:
        return float(self._began + 60 * (self.spec.max_minutes or math.inf))

    @property
    def _deadline(self) -> float:
        """Step 0 has none, as there is no checkpoint to stop at before it."""
        return self._limit if self.summary else math.inf

    def _stop(self, limit: LimitReached) -> None:
        assert self.summary
        stored, entries = self.summary, None
        if limit.key != "max_minutes" and stored.last_row["step"] < stored.step:
            with suppress(BreakdownError, LimitReached), until(self._limit):
                entries = self._measure_again(self._solver())
                self._outlook.note_row(entries.row)
        has_moved = stored.step > self._origin[0]
        message = f"{limit}. {self._outlook.summary(limit.key, has_moved=has_moved)}"
        self._store_again(replace(stored.header, status="stopped", message=message), entries)
        self.shortfall = f"stopped at {self.spec.axis.name} = {stored.time:g}, as {message}"

    def _next_step(self, solver: Solver) -> Step:
        began, before = time.perf_counter(), self.summary
        if before is None:
            number, at, record = 0, 0.0, {}
        elif before.step == self.last_step:
            return self._measure_stored_step(solver, before)
        else:
            number = before.step + 1
            start, length, at = self._schedule.step(number)
            record = finite(solver.advance(start, length))
        visit = None
        if self._schedule.is_measured(number):
            # So that a run which is extended later has the very rows of an unbroken one.
            visit = Visit(
                before.time if before else 0.0, at, not self._schedule.is_asked_for(number)
            )
        entries = self._logbook.entries(solver, number, visit, is_last=number == self.last_step)
        snapshot = solver.snapshot()
        last_row = entries.last_row or (before.last_row if before else {})
        old_header = before.header if before else Header((self._segment(0),))
        header = self._concluded(entries.applied_to(old_header), number, last_row)
        seconds = (before.seconds if before else 0.0) + time.perf_counter() - began
        position = {"step": number, self.spec.axis.name: at, "seconds": seconds}
        self._writer.save(header, snapshot, position | record, entries.row, entries.revised)
        self._snapshot = snapshot
        self._logbook.note(entries, at)
        self._outlook.note_step(position | record)
        self._outlook.note_row(entries.row)
        self.summary = Summary(header, self.spec, number, at, seconds, last_row)
        row = entries.row and dict(entries.row)
        return Step(number, self.last_step, at, row, entries.news_since(old_header))

    def _measure_again(self, solver: Solver) -> Entries:
        """The row of the stored step, which has none yet."""
        assert self.summary
        stored, is_last = self.summary, self.summary.step == self.last_step
        visit = Visit(self._logbook.last_step_start, stored.time, in_passing=True)
        entries = self._logbook.entries(solver, stored.step, visit, is_last=is_last)
        self._snapshot = solver.snapshot()
        return entries

    def _measure_stored_step(self, solver: Solver, stored: Summary) -> Step:
        """A run always ends on a row, also if it ends sooner than was planned."""
        entries = self._measure_again(solver)
        assert entries.row
        header = self._concluded(stored.header, stored.step, entries.row)
        self._store_again(header, entries)
        news = entries.news_since(stored.header)
        return Step(stored.step, self.last_step, stored.time, dict(entries.row), news)

    def _store_again(self, header: Header, entries: Entries | None = None) -> None:
        assert self.summary and self._snapshot
        entries = entries or Entries()
        header = entries.applied_to(header)
        self._writer.save(header, self._snapshot, None, entries.row, entries.revised)
        self._logbook.note(entries, self.summary.time)
        last_row = entries.last_row or self.summary.last_row
        self.summary = replace(self.summary, header=header, spec=self.spec, last_row=last_row)

    def _concluded(self, header: Header, number: int, last_row: Row) -> Header:
        """The header with the status that the run has after step `number`."""
        limit = self.spec.stop_at_error
        at_its_end = number == self.last_step or self.spec.goal.is_met(last_row)
        if last_row["step"] == number and at_its_end:
            return replace(header, status="finished", message="")
        if limit is not None and last_row["error"] > limit:
            message = f"error {last_row['error']:.3g} exceeds stop_at_error = {limit:g}"
            return replace(header, status="stopped", message=message)
        return replace(header, status="running", message="")

    def _broken_down(self, error: BreakdownError) -> BreakdownError:
        stored, cause = self.summary, str(error).rstrip(".")
        if stored is None:
            return BreakdownError(f"the numerics broke down in step 0: {cause}.")
        number = min(stored.step + 1, self.last_step)
        message = f"the numerics broke down in step {number}: {cause}"
        entries = None
        if stored.last_row["step"] < stored.step < number:
            with suppress(BreakdownError, LimitReached):
                entries = self._measure_again(self._solver())
        self._store_again(replace(stored.header, status="breakdown", message=message), entries)
        place = f"step {stored.step}, at {self.spec.axis.name} = {stored.time:g}"
        if isinstance(self._writer, MemoryWriter):
            return BreakdownError(f"{message}. The run was valid up to {place}.")
        return BreakdownError(f"{message}. {self.path} keeps every step up to {place}.")

    def _segments(self, stored: Summary) -> tuple[Segment, ...]:
        """The history of the spec, with a new entry if it or the software has changed."""
        *_, last = segments = stored.header.segments
        new = self._segment(stored.step + 1)
        same_spec = stored.spec.with_output(self.path) == self.spec
        if same_spec and new.versions == last.versions:
            return (*segments[:-1], replace(last, spec=new.spec))
        return (*(old for old in segments if old.first_step < new.first_step), new)

    def _segment(self, first_step: int) -> Segment:
        return Segment.starting_now(first_step, self.spec.to_yaml())
