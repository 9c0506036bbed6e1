"""A sweep from its plan to its exit code."""

import shlex
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

from ipepsrun._run import Mode
from ipepsrun._signals import before_exit, exit_on_signal
from ipepsrun._spec import Plan, amend_sweep
from ipepsrun._storage import read_plan
from ipepsrun._sweep.display import Display, summary
from ipepsrun._sweep.events import EXIT_CODES, Event, Notice, Outcome
from ipepsrun._sweep.folder import open_folder, tidy_beside
from ipepsrun._sweep.local import run_here
from ipepsrun._sweep.order import without_held_up
from ipepsrun._sweep.tasks import Task, Work, survey

_Runner = Callable[[Sequence[Task]], Generator[Event, None, None]]


@dataclass(frozen=True)
class _Placement:
    """Where the points run. Each field is the command-line option of its name."""

    jobs: int | None
    scheduler: str | None
    threads: int | None


def run_sweep(
    plan: Plan,
    output: Path,
    *,
    mode: Mode = "new",
    jobs: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> int:
    """Run the points of `plan` into the folder `output`, and return the exit code."""
    with exit_on_signal():
        return _sweep(plan.with_output(output), mode, _Placement(jobs, scheduler, threads), quiet)


def resume_sweep(
    folder: Path,
    overrides: Sequence[str] = (),
    branch_to: Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
    quiet: bool = False,
) -> int:
    """Continue the sweep in `folder` with the changes of `--set`, there or in `branch_to`."""
    placement = _Placement(jobs, scheduler, threads)
    with exit_on_signal():
        plan = amend_sweep(read_plan(folder), overrides, runs_here=scheduler is None)
        if branch_to:
            return _sweep(plan.with_output(branch_to), "new", placement, quiet, source=folder)
        return _sweep(plan, "resume", placement, quiet)


def sweep_silently(
    plan: Plan, mode: Mode, jobs: int | None, scheduler: str | None, threads: int | None
) -> list[Outcome]:
    """Run the points of `plan` for a caller in Python, who keeps the terminal and the signals."""
    with _runner(_Placement(jobs, scheduler, threads)) as runner, open_folder(plan, mode):
        work = without_held_up(survey(plan))
        tidy_beside(plan.output, (outcome.name for outcome in work.settled))
        with closing(runner(work.tasks)) as events:
            return work.settled + [event for event in events if isinstance(event, Outcome)]


def _sweep(
    plan: Plan, mode: Mode, placement: _Placement, quiet: bool, source: Path | None = None
) -> int:
    command = _resume_command(plan.output, placement)
    way_on = "No point has begun: repeat the command."

    def say_how_to_continue(number: signal.Signals) -> None:
        print(f"Stopped by {number.name}. {way_on}", file=sys.stderr, flush=True)

    with ExitStack() as stack:
        stack.enter_context(before_exit(say_how_to_continue))
        runner = stack.enter_context(_runner(placement))
        stack.enter_context(open_folder(plan, mode, source))
        way_on = f"Continue with:\n  {command}"
        work = without_held_up(survey(plan))
        tidy_beside(plan.output, (outcome.name for outcome in work.settled))
        outcomes = _attend(work, runner, quiet)

    codes = {EXIT_CODES[outcome.ending] for outcome in outcomes} - {0}
    if codes or not quiet:
        print(summary(outcomes), file=sys.stderr)
        start = "The" if work.tasks or codes else "Nothing was left to do. The"
        print(f"{start} results are in {plan.output}.", file=sys.stderr)
    if EXIT_CODES["failed"] in codes:
        print(f"The failed points keep their checkpoints. {way_on}", file=sys.stderr)
    return min(codes, default=0)


@contextmanager
def _runner(placement: _Placement) -> Iterator[_Runner]:
    if placement.scheduler is None:
        yield partial(run_here, jobs=placement.jobs, threads=placement.threads)
        return
    from ipepsrun._sweep.connection import connect

    with connect(placement.scheduler) as client:
        from ipepsrun._sweep.cluster import run_on_cluster

        yield partial(run_on_cluster, client=client, threads=placement.threads or 1)


def _attend(work: Work, runner: _Runner, quiet: bool) -> list[Outcome]:
    outcomes = list(work.settled)
    display = Display(work.tasks, len(work.tasks) + len(outcomes), quiet=quiet)
    with closing(display), before_exit(lambda number: display.close()):
        for outcome in outcomes:
            display.show(outcome)
        if work.unchanged:
            text = (
                f"the changes to the spec do not apply to {work.unchanged} of the points, which "
                "had already ended. Give a later end to continue them with the new settings."
            )
            display.show(Notice(text))
        with closing(runner(work.tasks)) as events:
            for event in events:
                display.show(event)
                if isinstance(event, Outcome):
                    outcomes.append(event)
    return outcomes


def _resume_command(folder: Path, placement: _Placement) -> str:
    words = ["ipepsrun", "resume", f"./{folder}" if str(folder).startswith("-") else str(folder)]
    for option, value in asdict(placement).items():
        if value is not None:
            words += [f"--{option}", str(value)]
    return shlex.join(words)
