"""Taking over the folder of a sweep: anew, in place of an old sweep, or to go on with it."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ipepsrun._run import Mode, check_origin, check_output
from ipepsrun._signals import before_exit
from ipepsrun._spec import Plan, check_sweep_continuation
from ipepsrun._storage import (
    SWEEP_FILE,
    BusyError,
    FileRefusedError,
    Writer,
    WriterLock,
    abandon_locks,
    open_checkpoint,
    read_plan,
    write_atomically,
)
from ipepsrun._storage.files import link_target, require_writable
from ipepsrun._storage.lock import live_writer

# Tells our copy of the spec from a user's own file of the same name, which is never replaced.
_HEADING = b"# The spec of the ipepsrun sweep in this folder."


@contextmanager
def open_folder(plan: Plan, mode: Mode, source: Path | None = None) -> Iterator[None]:
    """Make `plan.output` hold this plan, and keep other sweeps out until the block ends.

    The points that have begun in the folder `source` are copied in. A refusal deletes nothing.
    """
    folder = plan.output
    if folder.exists() and not folder.is_dir():
        raise FileRefusedError(f"{folder} is a file, and a sweep needs a folder. Choose another.")
    if plan.has_stored_start and not source:
        for point in plan.points:
            if point.spec.origin and (mode != "resume" or not (folder / point.name).exists()):
                check_origin(point.spec)
    with before_exit(lambda number: abandon_locks()), WriterLock(folder / SWEEP_FILE):
        if mode == "new":
            _refuse_existing(folder, branch=source is not None)
        stored = _stored_plan(folder)
        if plan != stored:
            require_writable(folder / SWEEP_FILE)
        if mode == "force":
            _delete_points([plan, stored] if stored else [plan])
        elif stored:
            check_sweep_continuation(stored, plan, source=str(folder))
        if source:
            _copy_points(plan, source)
        if plan != stored:  # last: a folder with this file can be resumed
            write_atomically(folder / SWEEP_FILE, b"%b\n%b" % (_HEADING, plan.to_yaml().encode()))
        yield


def clear_leftovers(path: Path) -> None:
    """Remove the lock and the temporary files of a killed writer, as taking its place does."""
    with suppress(OSError, FileRefusedError), WriterLock(path):
        pass


def tidy_beside(folder: Path, names: Iterable[str]) -> None:
    """Clear the leftovers of those points that no worker will open again."""
    hidden = (path.name for path in folder.glob(".*.h5.*"))
    for name in {f"{name[1:].rpartition('.h5')[0]}.h5" for name in hidden}.intersection(names):
        if not live_writer(folder / name):
            clear_leftovers(folder / name)


def _refuse_existing(folder: Path, branch: bool) -> None:
    if any(not path.name.startswith(".") for path in folder.iterdir()):
        remedy = (
            "Give the branch a new name."
            if branch
            else "Continue it with --resume, replace it with --force, or choose another with -o."
        )
        raise FileRefusedError(f"{folder} exists already. {remedy}")


def _stored_plan(folder: Path) -> Plan | None:
    path = folder / SWEEP_FILE
    if not path.exists():
        return None
    with path.open("rb") as file:
        start = file.read(2 * len(_HEADING))
    if _HEADING not in start:
        raise FileRefusedError(
            f"{path} was not written by a sweep, and is never overwritten. "
            "Move it away, or choose another output with -o."
        )
    return read_plan(folder)


def _delete_points(plans: Sequence[Plan]) -> None:
    points = ((plan.output, point) for plan in plans for point in plan.points)
    paths = {folder / name for folder, point in points for name in point.possible_names}
    existing = sorted(path for path in paths if path.exists())
    for path in existing:
        check_output(path, "force")
        require_writable(path)
        if writer := live_writer(path):
            raise BusyError(f"{path} is being written by {writer}. Wait for that run, or stop it.")
    for path in existing:
        link_target(path).unlink(missing_ok=True)  # a link stays, and leads to the new run


def _copy_points(plan: Plan, source: Path) -> None:
    """A copy of the bytes could be torn if the original is running, so each is read as a run."""
    originals = plan.with_output(source).points  # their files keep their names
    names = [point.name for point in originals if (source / point.name).exists()]
    staging = plan.output / ".branch"  # hidden, so that a branch cut short can be made again
    for name in names:
        with open_checkpoint(source / name) as original, WriterLock(staging / name) as lock:
            header = original.hold().header
            with closing(Writer(lock, original.tables)) as writer:
                writer.save(header, original.snapshot())
    for name in names:
        (staging / name).rename(plan.output / name)
    shutil.rmtree(staging, ignore_errors=True)
