"""Runs and sweeps, started from Python."""

import os
import warnings
from collections.abc import Generator, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, get_args

from ipepsrun._api.arguments import PathLike, require_choice, require_counts
from ipepsrun._api.starts import plan_with_results
from ipepsrun._core.base.threads import use_threads
from ipepsrun._run import Mode, Run, Step, needs_of, read_start, start_run
from ipepsrun._spec import Plan, SpecError, input_path, load_plan
from ipepsrun._storage import FileRefusedError, MemoryWriter, Result, load_result, load_results

SpecLike = PathLike | Mapping[str, Any]


class Estimate(NamedTuple):
    steps: int  # of all points together
    memory: int  # bytes, of the largest point


def run(
    spec: SpecLike,
    output: PathLike | None = None,
    *,
    mode: Mode = "new",
    threads: int | None = None,
    save: bool = True,
) -> Result:
    """Run a spec, given as a YAML file or as a mapping of its keys, to its end.

    An existing `output` is refused, unless `mode` is "force" (replace it) or "resume" (go on).
    With `save=False` there is no file, and so no way to resume.
    """
    plan = _single_run(spec, output, mode, threads, save)
    memory = None if save else MemoryWriter()
    with _opened(plan, mode, memory) as opened, use_threads(threads):
        for step in opened.steps():
            _warn(step.warning)
    _warn(opened.shortfall)
    assert opened.summary
    return memory.result(plan.output, opened.summary) if memory else load_result(plan.output)


def iterate(
    spec: SpecLike,
    output: PathLike | None = None,
    *,
    mode: Mode = "new",
    threads: int | None = None,
    save: bool = True,
) -> Generator[Step, None, None]:
    """Like `run`, but yield each step once it is stored. A run that is left can be resumed."""
    plan = _single_run(spec, output, mode, threads, save)
    return _steps(_opened(plan, mode, None if save else MemoryWriter()), threads)


def sweep(
    spec: SpecLike,
    output: PathLike | None = None,
    *,
    mode: Mode = "new",
    jobs: int | None = None,
    scheduler: str | None = None,
    threads: int | None = None,
) -> list[Result]:
    """Run the points of a sweep into the folder `output`, here or on a Dask `scheduler`.

    A point that breaks down gives a warning. Other failures are raised once the rest have run.
    """
    from ipepsrun._sweep import sweep_silently

    jobs, threads = require_counts(jobs=jobs, threads=threads)
    plan = _plan(spec, output, mode, threads, runs_here=scheduler is None)
    if not plan.is_sweep:
        raise SpecError("the spec sweeps no key. Give some key a list of values, or call `run`.")
    outcomes = sweep_silently(plan, mode, jobs, scheduler, threads)
    for name, ending, message, texts in outcomes:
        for text in (*texts, message) if ending == "breakdown" else texts:
            _warn(f"{name}: {text}")
    for failure, endings in (OSError, ["failed"]), (FileRefusedError, ["refused", "busy"]):
        if lines := [f"{each.name}: {each.message}" for each in outcomes if each.ending in endings]:
            raise failure("\n".join(lines))
    return load_results(plan.output)


def estimate(spec: SpecLike) -> Estimate:
    """What `--dry-run` tells of a run or a sweep."""
    needs = needs_of(_plan(spec, runs_here=False))
    return Estimate(needs.steps, needs.memory)


def _opened(plan: Plan, mode: Mode, memory: MemoryWriter | None) -> AbstractContextManager[Run]:
    spec, path = plan.points[0].spec, plan.output
    if memory:
        return nullcontext(Run(spec, path, memory, read_start(spec)))
    return start_run(spec, path, mode)


def _steps(run: AbstractContextManager[Run], threads: int | None) -> Generator[Step, None, None]:
    with run as opened:
        steps = opened.steps()
        while True:
            with use_threads(threads):  # not across the yield: the caller's BLAS is its own
                step = next(steps, None)
            if step is None:
                _warn(opened.shortfall)
                return
            _warn(step.warning)
            yield step


def _warn(text: str | None) -> None:
    if text:
        warnings.warn(text, RuntimeWarning, stacklevel=3)


def _single_run(
    spec: SpecLike, output: PathLike | None, mode: str, threads: int | None, save: bool
) -> Plan:
    if not save and (output is not None or mode != "new"):
        raise ValueError("save=False writes no file, so it takes neither an output nor a mode")
    plan = _plan(spec, output, mode, threads)
    if plan.is_sweep:
        if "momentum" in plan.swept_keys:
            raise SpecError("the momenta of a spectrum are the points of a sweep. Call `sweep`.")
        cause = f"the spec sweeps {', '.join(plan.swept_keys)}"
        raise SpecError(f"{cause}. Give a single value for each, or call `sweep`.")
    return plan


def _plan(
    spec: SpecLike,
    output: PathLike | None = None,
    mode: str = "new",
    threads: int | None = None,
    *,
    runs_here: bool = True,
) -> Plan:
    require_choice("mode", mode, get_args(Mode))
    require_counts(threads=threads)
    typed = None if output is None else os.fspath(output)
    if isinstance(spec, Mapping):
        return plan_with_results(spec, runs_here=runs_here, output=typed)
    return load_plan(input_path(spec), runs_here=runs_here, output=typed)
