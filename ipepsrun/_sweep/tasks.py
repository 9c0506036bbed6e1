"""What is left to do in a sweep's folder."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ipepsrun._core.solvers.cost import step_cost
from ipepsrun._run import start_memory
from ipepsrun._spec import Plan, Schedule, Spec, SpecError, check_continuation
from ipepsrun._storage import FileRefusedError, Summary, read_summary
from ipepsrun._sweep.events import Outcome


@dataclass(frozen=True)
class Task:
    """A point that has reached `start`, in t or β, and has `cost` ahead of it."""

    spec: Spec
    path: Path
    start: float
    cost: float
    neighbour: str | None = None  # the point that it starts from, if it has not begun

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def memory(self) -> int:
        """Bytes, with those for the first step from a stored start."""
        return max(self.spec.memory_bytes(), start_memory(self.spec) or 0)


@dataclass
class Work:
    tasks: list[Task] = field(default_factory=list)  # the longest first
    settled: list[Outcome] = field(default_factory=list)  # the points that need no worker
    unchanged: int = 0  # how many of these ended under other settings than the plan's


def survey(plan: Plan) -> Work:
    """Compare the plan with the files in its folder. It only reads."""
    work = Work()
    for point in plan.points:
        spec, path = point.spec, plan.output / point.name
        try:
            stored = read_summary(path) if path.exists() else None
            if stored:
                spec = point.continuing(stored.spec)
                check_continuation(stored.spec, spec, source=str(path))
        except (FileRefusedError, SpecError) as error:
            message = f"{error} Move the file away to run this point anew."
            work.settled.append(Outcome(point.name, "refused", message))
            continue
        if stored and _has_ended(stored, spec):
            stopped = stored.status == "stopped"
            work.settled.append(Outcome(point.name, "stopped" if stopped else "finished"))
            work.unchanged += stored.spec.with_output(path) != spec
        else:
            work.tasks.append(_task(spec, path, stored, None if stored else point.neighbour))
    work.tasks.sort(key=lambda task: task.cost, reverse=True)
    return work


def _has_ended(stored: Summary, spec: Spec) -> bool:
    if stored.status == "stopped":
        limit = spec.stop_at_error
        return stored.time > spec.end or (limit is not None and stored.last_row["error"] > limit)
    return stored.has_finished(spec)


def _task(spec: Spec, path: Path, stored: Summary | None, neighbour: str | None) -> Task:
    step, time = (stored.step, stored.time) if stored else (0, 0.0)
    steps = max(Schedule(spec, step, time).last_step - step, 1)
    return Task(spec, path, time, steps * step_cost(spec.process(), spec.settings()), neighbour)
