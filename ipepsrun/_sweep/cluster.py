"""Running points on a Dask cluster whose workers share our file system.

A task only says "go on with this file", so Dask may repeat it elsewhere when its worker dies.
"""

import time
import uuid
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from distributed import KilledWorker, Reschedule, get_worker
from distributed.core import Status
from threadpoolctl import threadpool_limits

from ipepsrun._storage import SWEEP_FILE, FileRefusedError, read_summary
from ipepsrun._sweep.events import Event, Notice, Outcome, Progress
from ipepsrun._sweep.point import run_point
from ipepsrun._sweep.tasks import Task

_REPORT_INTERVAL = 1.0  # seconds; every report passes through the scheduler
_LOCK_INTERVAL = 1.0  # seconds between tries at a file that another process holds


def run_on_cluster(
    tasks: Sequence[Task], client: Any, threads: int
) -> Generator[Event, None, None]:
    """Run the tasks, the earlier ones first. Dask drops those that are left when `client` ends."""
    topic = f"ipepsrun-{uuid.uuid4().hex}"
    inbox: SimpleQueue[Any] = SimpleQueue()  # Dask's threads put in reports and ended futures
    submitted: dict[Any, Task] = {}
    deaths: set[tuple[str, float]] = set()  # each as the point, and how far it had come

    def submit(task: Task) -> None:
        # A new key each time, or Dask would answer from its memory of an earlier try.
        future = client.submit(
            _run_on_worker, task, threads, topic, pure=False, priority=priorities[task.name]
        )
        submitted[future] = task
        future.add_done_callback(inbox.put)

    priorities = {task.name: -index for index, task in enumerate(tasks)}
    client.subscribe_topic(topic, lambda event: inbox.put(_decoded(event[1])))
    if tasks and not client.nthreads():
        yield Notice("the cluster has no workers yet. The points wait for them.")
    for task in tasks:
        submit(replace(task, path=task.path.absolute()))

    while submitted:
        try:
            arrival = inbox.get(timeout=1.0)
        except Empty:
            if client.status == "running":
                continue
            yield from (_lost(task) for task in submitted.values())
            return
        if isinstance(arrival, Progress | Notice):
            yield arrival
            continue
        task = submitted.pop(arrival)
        try:
            yield arrival.result()
        except KilledWorker:
            # Workers at their queue's time limit may die any number of times in one point, and
            # Dask also blames the tasks that only waited on them. So give up only on a standstill.
            if (standing := (task.name, _reached(task))) not in deaths:
                deaths.add(standing)
                submit(task)
            else:
                message = "its workers keep dying at the same step. They may lack memory."
                yield Outcome(task.name, "failed", message)
        except Exception as error:
            yield _failure(task, error) if client.status == "running" else _lost(task)


def _reached(task: Task) -> float:
    with suppress(FileRefusedError):
        return read_summary(task.path).time
    return task.start


def _lost(task: Task) -> Outcome:
    return Outcome(task.name, "failed", "the connection to the scheduler was lost.")


def _failure(task: Task, error: Exception) -> Outcome:
    cause = f"the cluster could not run it: {type(error).__name__}: {str(error).rstrip('.')}."
    remedy = "The scheduler and the workers need the same ipepsrun as this machine."
    return Outcome(task.name, "failed", f"{cause} {remedy}")


def _decoded(fields: dict[str, Any]) -> Progress | Notice:
    """Dask carries plain data only, and adds fields of its own."""
    return Notice(fields["text"]) if "text" in fields else Progress(fields["name"], fields["time"])


def _run_on_worker(task: Task, threads: int, topic: str) -> Outcome:
    worker = get_worker()
    if not (task.path.parent / SWEEP_FILE).exists():
        message = f"the worker {worker.address} does not see {task.path.parent}."
        return Outcome(task.name, "failed", f"{message} Put the output on a shared file system.")
    # Set for good: a point that ends would otherwise free BLAS for the others in this process.
    threadpool_limits(1, user_api="blas")

    # After an interruption, the worker that had this point may still be ending its step.
    outcome = _attempt(task, threads, topic, worker)
    if outcome.ending == "busy":
        worker.log_event(topic, Notice(f"{task.name} waits: {outcome.message}")._asdict())
    while outcome.ending == "busy":
        time.sleep(_LOCK_INTERVAL)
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
