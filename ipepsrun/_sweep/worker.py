"""A worker process, as the sweep sees it.

Each is a new interpreter. The ways of `multiprocessing` do not serve: a fork is unsafe beside the
threads of a sweep, and a spawned process runs the caller's script again.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ipepsrun._machine import blas_variables
from ipepsrun._sweep.events import Event, Outcome
from ipepsrun._sweep.folder import clear_leftovers
from ipepsrun._sweep.tasks import Task

_PROGRAM = "ipepsrun._sweep.worker_program"
_PACKAGE_FOLDER = str(Path(__file__).parents[2])
_LONGEST_EXIT = 2.0  # seconds from the closing of a worker's connection to its end


class Worker:
    """A process that runs one point at a time. Its connection is closed once it is dead."""

    def __init__(self, threads: int, memory: int) -> None:
        """A point that chooses its own D keeps to `memory`, its share of the machine."""
        self.task: Task | None = None
        self.connection, far_end = multiprocessing.Pipe()
        arguments = map(str, (far_end.fileno(), threads, memory))
        # Ctrl-C reaches the workers too, but is for the parent to act on. They inherit this mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", _PROGRAM, *arguments],
                stdin=subprocess.PIPE,
                pass_fds=[far_end.fileno()],
                env=os.environ | blas_variables(threads) | {"PYTHONPATH": _import_path()},
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            far_end.close()

    def start(self, task: Task) -> None:
        self.task = task
        with suppress(OSError):  # `receive` reports a dead worker
            self.connection.send(task)

    def receive(self) -> Event:
        assert self.task
        try:
            event: Event = self.connection.recv()
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):  # a kill would hide its own exit code
                self._process.wait(_LONGEST_EXIT)
            self.end()
            self.connection.close()
            event = Outcome(self.task.name, "failed", _cause_of_death(self._process.returncode))
        if isinstance(event, Outcome):
            self.task = None
        return event

    @property
    def terminated(self) -> bool:
        """Whether it died of a signal that a queue or a terminal sends to every process."""
        return self._process.returncode in (-signal.SIGTERM, -signal.SIGHUP)

    def kill(self) -> None:
        """A checkpoint survives this at any moment."""
        self._process.kill()

    def end(self) -> None:
        """Kill the process, and tidy up after it."""
        with self._process:
            self.kill()
        if self.task:
            clear_leftovers(self.task.path)


def _cause_of_death(exit_code: int) -> str:
    if exit_code >= 0:
        return f"its worker ended with exit code {exit_code}."
    remedy = " If memory ran out, lower --jobs." if -exit_code == signal.SIGKILL else ""
    return f"its worker was killed by signal {-exit_code}.{remedy}"


def _import_path() -> str:
    """That of this process. Its entry for the working folder may have led elsewhere before."""
    folders = [str(folder) for folder in sys.path if folder]
    return os.pathsep.join(folders if _PACKAGE_FOLDER in folders else [_PACKAGE_FOLDER, *folders])
