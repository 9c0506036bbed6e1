"""The rows of a run and their warnings, also where a solver has measured earlier rows again."""

import math
from dataclasses import dataclass, field, replace

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.solvers.solver import Reading, Solver, Visit
from ipepsrun._spec import Schedule, Spec
from ipepsrun._storage import Checkpoint, Header


@dataclass(frozen=True)
class Entries:
    """What one step does to the rows."""

    visit: Visit | None = None
    row: Row | None = None
    revised: list[Row] = field(default_factory=list)  # in place of the last ones before it
    warnings: list[tuple[int, str]] = field(default_factory=list)  # of all these, by step

    @property
    def last_row(self) -> Row | None:
        return self.row or (self.revised[-1] if self.revised else None)

    def applied_to(self, header: Header) -> Header:
        """The warnings of rows that have been replaced go with them."""
        first = self.revised[0]["step"] if self.revised else math.inf
        kept = (warning for warning in header.warnings if warning[0] < first)
        return replace(header, warnings=(*kept, *self.warnings))

    def news_since(self, header: Header) -> str | None:
        """The warnings of those steps that had none before."""
        old = {step for step, _ in header.warnings}
        own = self.row["step"] if self.row else None
        texts = (text for step, text in self.warnings if step == own or step not in old)
        return " Also, ".join(texts) or None


class Logbook:
    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self.visits: list[Visit] = []
        self._steps: list[int] = []  # of the visits
        self._trusted: list[int] = []
        self._last_times = 0.0, 0.0  # of the last two steps

    @property
    def last_step_start(self) -> float:
        return self._last_times[0]

    def recall(self, checkpoint: Checkpoint) -> None:
        steps, rows = (checkpoint.tables[name] for name in ("steps", "rows"))
        axis, unbroken = self._spec.axis.name, Schedule(self._spec)
        times = [time for _, block in steps.blocks(steps.dtype) for time in block[axis].tolist()]
        self._last_times = times[max(len(times) - 2, 0)], times[-1]
        for _, block in rows.blocks(rows.dtype):
            self._steps += block["step"].tolist()
            self._trusted += block["trusted"].tolist()
        for step in self._steps:
            is_asked_for = step <= unbroken.last_step and unbroken.is_asked_for(step)
            self.visits.append(Visit(times[max(step - 1, 0)], times[step], not is_asked_for))

    def entries(self, solver: Solver, step: int, visit: Visit | None, *, is_last: bool) -> Entries:
        """Measure a step if it is to be visited, and collect what the solver has revised."""
        new = [solver.read(visit.at, in_passing=visit.in_passing)] if visit else []
        revision = solver.take_revision()
        first = len(self.visits) - len(revision)
        places = list(
            zip(self._steps[first:], (old.at for old in self.visits[first:]), strict=True)
        )
        places += [(step, visit.at)] if visit else []
        rows: list[Row] = []
        warnings, before = [], {"trusted": self._trusted[first - 1]} if first else {}
        for (number, at), reading in zip(places, revision + new, strict=True):
            row = {"step": number, self._spec.axis.name: at, **finite(reading.report.row)}
            if text := self._warning(solver, reading, row, before, is_last and number == step):
                warnings.append((number, text))
            rows.append(row)
            before = {"trusted": int(row["trusted"])}
        return Entries(visit, rows.pop() if visit else None, rows, warnings)

    def note(self, entries: Entries, time: float) -> None:
        """Once they are stored, with the step at `time`."""
        if time != self._last_times[1]:
            self._last_times = self._last_times[1], time
        first = len(self._trusted) - len(entries.revised)
        self._trusted[first:] = [int(row["trusted"]) for row in entries.revised]
        if entries.visit and entries.row:
            self.visits.append(entries.visit)
            self._steps.append(int(entries.row["step"]))
            self._trusted.append(int(entries.row["trusted"]))

    def _warning(
        self, solver: Solver, reading: Reading, row: Row, before: dict[str, int], is_last: bool
    ) -> str:
        goal, placed = self._spec.goal, reading.report._replace(row=row)
        found = goal.doubts(solver, reading._replace(report=placed), before)
        if is_last and not goal.is_met(row) and (missed := goal.if_missed(row[goal.axis.name])):
            found.append(missed)
        return " Also, ".join(found)


def finite(values: Row) -> Row:
    if broken := [name for name, value in values.items() if not math.isfinite(value)]:
        raise BreakdownError(
            f"NaN or overflow in {', '.join(broken)}; try a larger D or a shorter step"
        )
    return values
