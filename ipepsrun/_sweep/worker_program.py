"""The program of a worker process: it runs the points that arrive on its connection."""

import ctypes
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from ipepsrun._core.base.threads import keep_freed_memory
from ipepsrun._machine import MemoryLimit, limited_memory
from ipepsrun._sweep.point import run_point
from ipepsrun._sweep.tasks import Task

_PR_SET_PDEATHSIG = 1


def serve(descriptor: int, threads: int, memory: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _end_with_parent()
    keep_freed_memory()
    with Connection(descriptor) as connection, suppress(EOFError, ConnectionError):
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
    threading.Thread(target=_exit_at_end_of_input, daemon=True).start()


def _exit_at_end_of_input() -> None:
    """The parent writes nothing to our input, which closes when it dies."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    serve(*map(int, sys.argv[1:]))
