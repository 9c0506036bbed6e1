"""One writer a file, without the file system's locks.

A writer creates a lock file that names it, and counts up in it as a heartbeat. An owner on this
machine is looked up; one elsewhere is dead if the count stands still. No clocks need to agree.
"""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path
from typing import Self

from ipepsrun._storage.errors import MACHINE_FAULTS, BusyError, FileRefusedError, WriteError
from ipepsrun._storage.files import link_target, reason, remove_temporaries, write_at
from ipepsrun._storage.heartbeat import Heartbeat
from ipepsrun._storage.owner import Owner

_HEARTBEAT = 1.0  # seconds
_PATIENCE = 15.0  # seconds without a heartbeat after which an owner counts as dead
_LONG_DEAD = 600.0  # seconds by the file's date; far more than two machines' clocks differ

_held: set["WriterLock"] = set()
_writing = threading.RLock()
os.register_at_fork(after_in_child=_held.clear)  # a child must not drop the locks of its parent


class WriterLock:
    """The right to write `path`, for the length of a `with` block."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.target = link_target(path)  # unmoved by links and by a later chdir
        self._lock_path = _lock_path(path)
        self._line = Owner.this_process(self._lock_path).line()
        self._heartbeat: Heartbeat | None = None

    def __enter__(self) -> Self:
        try:
            self.target.parent.mkdir(parents=True, exist_ok=True)
            while not self._create():
                self._remove_if_dead()
        except OSError as error:
            cause = "a file stands where its folder should be"
            if not isinstance(error, FileExistsError | NotADirectoryError):
                cause = reason(error)
            if error.errno in MACHINE_FAULTS:
                raise WriteError(f"cannot write {self.path}: {cause}.") from error
            message = f"cannot write {self.path}: {cause}. Choose another output."
            raise FileRefusedError(message) from error
        remove_temporaries(self.target)
        return self

    def __exit__(self, *exception: object) -> None:
        with _writing, suppress(OSError):  # a lock that is left behind blocks nobody for long
            _held.discard(self)
            self._stop_heartbeat()
            if self._is_ours():
                self._lock_path.unlink()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Guard one write: a writer that was taken for dead must not undo its successor's work."""
        with _writing:
            if not self._is_ours() and not self._create():
                cause = f"another process has taken over {self.path}"
                raise WriteError(f"{cause} and is writing it now, so this one stops.")
            yield

    def _is_ours(self) -> bool:
        return (_read(self._lock_path) or b"").startswith(self._line)

    def _create(self) -> bool:
        with _writing:
            try:
                file = FileIO(self._lock_path, "x")
            except FileExistsError:
                return False
            try:
                write_at(file, 0, self._line)
            except OSError:
                file.close()
                self._lock_path.unlink()
                raise
            _held.add(self)
            self._stop_heartbeat()  # of a lock file that was deleted under us
            self._heartbeat = Heartbeat(file, len(self._line), _HEARTBEAT)
        return True

    def _stop_heartbeat(self) -> None:
        if self._heartbeat:
            self._heartbeat.stop()
            self._heartbeat = None

    def _remove_if_dead(self) -> None:
        content = _read(self._lock_path)
        owner = _owner(content)
        alive = owner.holds(self._lock_path) if owner else None
        if alive is None and content is not None and _age(self._lock_path) < _LONG_DEAD:
            # A nameless lock is being written this instant, or its owner was killed just then.
            later = self._next_content(content, _PATIENCE if owner else 2 * _HEARTBEAT)
            alive, owner = later not in (content, None), _owner(later)
        if alive:
            raise BusyError(
                f"{self.path} is being written by {owner or 'another process'}. "
                "Wait for that run, stop it, or choose another output."
            )
        if _read(self._lock_path) == content:
            self._lock_path.unlink(missing_ok=True)

    def _next_content(self, content: bytes, patience: float) -> bytes | None:
        deadline = time.monotonic() + patience
        while (now := _read(self._lock_path)) == content and time.monotonic() < deadline:
            time.sleep(_HEARTBEAT / 10)
        return now


def live_writer(path: Path) -> Owner | None:
    """The process that is writing `path`, as far as can be told without waiting."""
    lock_path = _lock_path(path)
    with suppress(OSError):
        if owner := _owner(_read(lock_path)):
            alive = owner.holds(lock_path)
            return owner if alive or (alive is None and _age(lock_path) < 4 * _PATIENCE) else None
    return None


def abandon_locks(timeout: float = 2.0) -> None:
    """Prepare for an abrupt exit: let a write end, bar further ones, and drop every lock."""
    if _writing.acquire(timeout=timeout):
        for lock in list(_held):
            lock.__exit__()


def _lock_path(path: Path) -> Path:
    target = link_target(path)
    return target.parent / f".{target.name}.lock"


def _read(lock_path: Path) -> bytes | None:
    try:
        return lock_path.read_bytes()
    except FileNotFoundError:
        return None


def _owner(content: bytes | None) -> Owner | None:
    return Owner.parse(content.partition(b"\n")[0]) if content else None


def _age(lock_path: Path) -> float:
    try:
        return time.time() - lock_path.stat().st_mtime
    except FileNotFoundError:
        return float("inf")
