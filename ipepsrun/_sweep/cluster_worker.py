"""One point on a Dask worker."""

import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import dask.config
from distributed import Reschedule, get_worker
from distributed.core import Status
from distributed.utils import sync
from threadpoolctl import threadpool_limits

from ipepsrun._core.base.threads import keep_freed_memory, return_freed_memory
from ipepsrun._machine import MemoryLimit, limited_memory, machine_memory
from ipepsrun._spec import SpecError, check_resources
from ipepsrun._storage import SWEEP_FILE
from ipepsrun._sweep.events import Began, Notice, Outcome, Progress
from ipepsrun._sweep.point import run_point
from ipepsrun._sweep.tasks import Task

_REPORT_INTERVAL = 1.0  # seconds; every report passes through the scheduler
_RETRY_INTERVAL = 1.0  # seconds between tries at a file, or at memory, that others hold

_room = threading.Condition()
_claims: list[int] = []  # bytes, of each point that runs on a thread of this process


@dataclass(frozen=True)
class TooLarge:
    """The answer of a worker that cannot hold a point. A larger one may."""

    worker: str
    message: str


def run_on_worker(task: Task, threads: int, topic: str, alone: bool) -> Outcome | TooLarge:
    """Go on with the point, and report under `topic`. If `alone`, no other runs beside it."""
    worker: Any = get_worker()
    if not (task.path.parent / SWEEP_FILE).exists():
        message = f"the worker {worker.address} does not see {task.path.parent}."
        return Outcome(task.name, "failed", f"{message} Put the output on a shared file system.")
    # Set for good: a point that ends would otherwise free BLAS for the others in this process.
    threadpool_limits(1, user_api="blas")
    keep_freed_memory()  # Dask's nanny tells glibc to return every block above 64 kB

    with limited_memory(_memory_limit(worker)):
        try:
            check_resources(task.spec)
        except SpecError as error:
            return TooLarge(worker.address, str(error).removeprefix("this run: "))
        with _claimed(machine_memory() if alone else task.memory, worker):
            # Unlike a report, this has arrived before the point can kill the worker.
            began = Began(task.name, worker.address)._asdict()
            sync(worker.loop, worker.scheduler.log_event, topic=topic, msg=began)
            return _run_once_free(task, threads, topic, worker)


def _memory_limit(worker: Any) -> MemoryLimit | None:
    """The use at which the worker's nanny kills it."""
    if not (limit := worker.memory_manager.memory_limit):
        return None
    fatal_share = dask.config.get("distributed.worker.memory.terminate") or 1
    return MemoryLimit(int(fatal_share * limit), "the Dask worker's --memory-limit")


@contextmanager
def _claimed(size: int, worker: Any) -> Iterator[None]:
    """Wait until the points on the worker's other threads leave `size` bytes."""
    with _room:
        while _claims and sum(_claims) + size > machine_memory():
            _room.wait(_RETRY_INTERVAL)
            _stop_if_unwanted(worker)
        _claims.append(size)
    try:
        yield
    finally:
        return_freed_memory()  # or Dask would count it as used, and might pause the worker
        with _room:
            _claims.remove(size)
            _room.notify_all()


def _run_once_free(task: Task, threads: int, topic: str, worker: Any) -> Outcome:
    """After an interruption, the worker that had this point may still be ending its step."""
    outcome = _attempt(task, threads, topic, worker)
    if outcome.ending == "busy":
        worker.log_event(topic, Notice(f"{task.name} waits: {outcome.message}")._asdict())
    while outcome.ending == "busy":
        time.sleep(_RETRY_INTERVAL)
        _stop_if_unwanted(worker)
        outcome = _attempt(task, threads, topic, worker)
    return outcome


def _attempt(task: Task, threads: int, topic: str, worker: Any) -> Outcome:
    next_report = 0.0
    with closing(run_point(task, threads)) as events:
        while isinstance(event := next(events), Progress):
            _stop_if_unwanted(worker)
            if time.monotonic() >= next_report:
                worker.log_event(topic, event._asdict())
                next_report = time.monotonic() + _REPORT_INTERVAL
    return event


def _stop_if_unwanted(worker: Any) -> None:
    """Dask cannot stop a task, so the task looks whether its sweep or its worker has gone."""
    state = worker.state.tasks.get(worker.get_current_task())
    leaving = worker.status in (Status.closing, Status.closed)
    if leaving or state is None or state.state == "cancelled":
        raise Reschedule
