"""One point of a sweep, as any kind of worker runs it."""

import traceback
from collections.abc import Generator

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.threads import use_threads
from ipepsrun._run import start_run
from ipepsrun._spec import SpecError
from ipepsrun._storage import BusyError, FileRefusedError
from ipepsrun._sweep.events import Ending, Outcome, Progress
from ipepsrun._sweep.tasks import Task


def run_point(task: Task, threads: int) -> Generator[Progress | Outcome, None, None]:
    """Go on from the point's checkpoint, if it has one. The last event is the outcome.

    Nothing is raised, so that no point can stop another.
    """
    warnings: list[str] = []
    ending: Ending
    try:
        neighbour = task.path.with_name(task.neighbour) if task.neighbour else None
        with start_run(task.spec, task.path, "resume", neighbour) as run, use_threads(threads):
            for step in run.steps():
                if step.warning:
                    warnings.append(step.warning)
                yield Progress(task.name, step.time)
        assert run.summary
        warnings += filter(None, [run.shortfall])
        ending = "stopped" if run.summary.status == "stopped" else "finished"
        message = run.summary.message
    except Exception as error:
        ending, message = _explained(error)
    yield Outcome(task.name, ending, message, tuple(warnings))


def _explained(error: Exception) -> tuple[Ending, str]:
    match error:
        case BreakdownError():
            return "breakdown", str(error)
        case BusyError():
            return "busy", str(error)
        case SpecError() | FileRefusedError():
            return "refused", str(error)
        case MemoryError():
            return "failed", "it ran out of memory. Lower --jobs, D or chi."
        case OSError():
            return "failed", str(error)
    return "failed", "".join(traceback.format_exception(error)).rstrip()
