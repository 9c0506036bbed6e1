"""A worker process, from the outside and from the inside."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.context import ForkProcess, SpawnProcess
from multiprocessing.process import BaseProcess

from ipepsrun._core.threads import keep_freed_memory
from ipepsrun._machine import MemoryLimit, limited_memory
from ipepsrun._sweep.events import Event, Outcome
from ipepsrun._sweep.folder import clear_leftovers
from ipepsrun._sweep.point import run_point
from ipepsrun._sweep.tasks import Task

# A fork starts in milliseconds, with numpy and scipy loaded. It is safe only on Linux.
_Process = ForkProcess if sys.platform == "linux" else SpawnProcess
_PR_SET_PDEATHSIG = 1


class Worker:
    """A process that runs one point at a time. Its connection is closed once it is dead."""

    def __init__(self, threads: int, memory: int) -> None:
        """A point that chooses its own D keeps to `memory`, its share of the machine."""
        self.task: Task | None = None
        self.connection, far_end = multiprocessing.Pipe()
        self._process = _Process(target=_serve, args=(far_end, threads, memory), daemon=True)
        # Ctrl-C reaches the workers too, but is for the parent to act on. They inherit this mask.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process.start()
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
            self.end()
            self.connection.close()
            event = Outcome(self.task.name, "failed", _cause_of_death(self._process.exitcode or 0))
        if isinstance(event, Outcome):
            self.task = None
        return event

    @property
    def terminated(self) -> bool:
        """Whether it died of a signal that a queue or a terminal sends to every process."""
        return self._process.exitcode in (-signal.SIGTERM, -signal.SIGHUP)

    def kill(self) -> None:
        """A checkpoint survives this at any moment."""
        self._process.kill()

    def end(self) -> None:
        """Kill the process, and tidy up after it."""
        self.kill()
        self._process.join()
        if self.task:
            clear_leftovers(self.task.path)


def _cause_of_death(exit_code: int) -> str:
    if exit_code >= 0:
        return f"its worker ended with exit code {exit_code}."
    remedy = " If memory ran out, lower --jobs." if -exit_code == signal.SIGKILL else ""
    return f"its worker was killed by signal {-exit_code}.{remedy}"


def _serve(connection: Connection, threads: int, memory: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_parent()
    keep_freed_memory()
    with suppress(EOFError, ConnectionError):
        while True:
            task: Task = connection.recv()
            share = MemoryLimit(max(memory, task.memory), "its share among the --jobs")
            with limited_memory(None if task.spec.D else share):
                for event in run_point(task, threads):
                    connection.send(event)


def _end_with_parent() -> None:
    # The kernel acts even while LAPACK holds the interpreter lock. The thread works everywhere.
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    parent = multiprocessing.parent_process()
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: BaseProcess) -> None:
    parent.join()
    os._exit(1)
