"""The ways into a run: anew, over an old file, from a checkpoint, or branched off one."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal

from ipepsrun._core.dynamics.start import Origin
from ipepsrun._run.origin import check_origin, read_start, starts_from
from ipepsrun._run.run import Run
from ipepsrun._signals import before_exit
from ipepsrun._spec import Spec, SpecError, amend, check_continuation, check_resources
from ipepsrun._storage import (
    FileRefusedError,
    Summary,
    UnreadableError,
    Writer,
    WriterLock,
    abandon_locks,
    open_checkpoint,
    read_summary,
    require_writable,
)

Mode = Literal["new", "force", "resume"]


@contextmanager
def start_run(
    spec: Spec, path: Path, mode: Mode = "new", neighbour: Path | None = None
) -> Iterator[Run]:
    """The run of `spec` into `path`, which no other process can write until the block ends.

    A new point of a chain starts from the file of its `neighbour`.
    """
    starting = spec.with_keys(initial=Origin(str(neighbour))) if neighbour else spec
    check_resources(spec)
    _refuse_foreign(path)  # before a lock is put beside it
    if not (mode == "resume" and path.exists()):
        check_origin(starting)
        if starts_from(spec, path):
            raise FileRefusedError(
                f"{path} holds the initial state of this run. Choose another output."
            )
    with _locked(path) as lock:
        if mode == "resume" and path.exists():
            with open_checkpoint(path) as checkpoint:
                stored = checkpoint.summary
                check_continuation(stored.spec, spec, str(path), stored.time)
                if stored.status not in ("finished", "stopped"):  # those have all that is asked
                    _check_end(stored, spec, source=str(path))
                _check_continuable(path, stored, spec)
                run = Run.continuing(spec, path, lock, checkpoint)
        else:
            check_output(path, mode)
            run = Run(spec, path, Writer(lock), read_start(starting))
        with closing(run):
            yield run


@contextmanager
def resume_run(
    path: Path, overrides: Sequence[str] = (), branch_to: Path | None = None
) -> Iterator[Run]:
    """The run stored in `path` with the changes of `--set`, going on there or in `branch_to`."""
    _amended(read_summary(path), overrides)  # refuse before a lock or a folder is made
    output = branch_to or path
    with _locked(output) as lock:
        if branch_to and branch_to.exists():
            raise FileRefusedError(f"{branch_to} exists already. Give the branch a new name.")
        with open_checkpoint(path) as checkpoint:
            spec = _amended(checkpoint.hold(), overrides)
            if not branch_to:
                _check_continuable(path, checkpoint.summary, spec)
            run = Run.continuing(spec, output, lock, checkpoint, branch=bool(branch_to))
        with closing(run):
            yield run


def check_output(path: Path, mode: Mode) -> None:
    """Refuse an existing output, unless it is a checkpoint that `mode` replaces or continues."""
    _refuse_foreign(path)
    if mode == "new" and path.exists():
        raise FileRefusedError(
            f"{path} exists already. Continue it with --resume, replace it with --force, "
            "or choose another output with -o."
        )
    require_writable(path)


def _check_continuable(path: Path, stored: Summary, spec: Spec) -> None:
    """A run with nothing left to do is not written to, so it may be read-only."""
    limit = spec.stop_at_error
    stays_stopped = limit is not None and stored.last_row["error"] > limit
    if stored.has_finished(spec):
        return
    if stored.status == "stopped" and stays_stopped and stored.time != spec.end:
        return
    require_writable(path, otherwise="go on in a copy")


def _refuse_foreign(path: Path) -> None:
    try:
        if path.exists():
            read_summary(path)
    except UnreadableError:
        raise
    except FileRefusedError as error:
        remedy = "It is never overwritten: move it away, or choose another output."
        raise FileRefusedError(f"{error} {remedy}") from error


@contextmanager
def _locked(path: Path) -> Iterator[WriterLock]:
    with before_exit(lambda number: abandon_locks()), WriterLock(path) as lock:
        yield lock


def _amended(stored: Summary, overrides: Sequence[str]) -> Spec:
    spec = amend(stored.spec, overrides, stored.time)
    _check_end(stored, spec, source="--set")
    check_resources(spec)
    return spec


def _check_end(stored: Summary, spec: Spec, source: str) -> None:
    if spec.end < stored.time and spec.T_min:
        raise SpecError(
            f"{source}: T_min: the run has cooled to T = {1 / stored.time:g} and cannot go back "
            f"to {spec.T_min:g}. Give a lower temperature, or start a new run."
        )
    if spec.end < stored.time:
        raise SpecError(
            f"{source}: {spec.axis.end_key}: the run has reached {spec.axis.name} = "
            f"{stored.time:g} and cannot go back to {spec.end:g}. Give a later end, or start a "
            "new run."
        )
