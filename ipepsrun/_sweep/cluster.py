"""Running points on a Dask cluster whose workers share our file system.

A task only says "go on with this file", so Dask may repeat it elsewhere when its worker dies.
"""

import math
import time
import uuid
from collections import defaultdict
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from distributed import KilledWorker

from ipepsrun._storage import FileRefusedError, read_summary
from ipepsrun._sweep.cluster_worker import TooLarge, run_on_worker
from ipepsrun._sweep.events import Began, Event, Notice, Outcome, Progress
from ipepsrun._sweep.order import Order
from ipepsrun._sweep.tasks import Task

_QUIET = 2.0  # seconds without news after which the scheduler is asked about its workers
_REMINDER = 600.0  # seconds between warnings that the points still wait


def run_on_cluster(
    tasks: Sequence[Task], client: Any, threads: int
) -> Generator[Event, None, None]:
    """Run the tasks, the earlier ones first. Dask drops those that are left when `client` ends."""
    dispatcher, watch = _Dispatcher(tasks, client, threads), _WorkerWatch(client)
    if tasks:
        yield from watch.notices()
    order = Order([replace(task, path=task.path.absolute()) for task in tasks])

    while dispatcher.submitted or order.ready:
        while order.ready and client.status == "running":
            dispatcher.submit(order.ready.popleft())
        try:
            arrival = dispatcher.inbox.get(timeout=_QUIET)
        except Empty:
            if client.status != "running":
                for outcome in map(_lost, [*dispatcher.submitted.values(), *order.ready]):
                    yield outcome
                    yield from order.after(outcome)
                return
            yield from watch.notices()
            continue
        if isinstance(arrival, Began):
            watch.seen_at_work()
        if event := dispatcher.handle(arrival):
            yield event
            yield from order.after(event)


class _Dispatcher:
    """Submits points, and again where the fault lay with a worker."""

    def __init__(self, tasks: Sequence[Task], client: Any, threads: int) -> None:
        self.inbox: SimpleQueue[Any] = SimpleQueue()  # Dask's threads put in reports and futures
        self.submitted: dict[Any, Task] = {}
        self._client, self._threads = client, threads
        self._topic = f"ipepsrun-{uuid.uuid4().hex}"
        self._priorities = {task.name: -index for index, task in enumerate(tasks)}
        self._begun: defaultdict[str, set[str]] = defaultdict(set)  # the points of each worker
        self._too_small: defaultdict[str, set[str]] = defaultdict(set)  # the workers of each point
        self._deaths: set[tuple[str, float]] = set()  # each as the point, and how far it had come
        client.subscribe_topic(self._topic, lambda event: self.inbox.put(_decoded(event[1])))

    def submit(self, task: Task, prefer: list[str] | None = None) -> None:
        alone = any(name == task.name for name, _ in self._deaths)
        future = self._client.submit(
            run_on_worker,
            task,
            self._threads,
            self._topic,
            alone,
            pure=False,  # a new key each time, or Dask would answer from its memory of the last try
            priority=self._priorities[task.name],
            workers=prefer,
            allow_other_workers=bool(prefer),  # once those have left
        )
        self.submitted[future] = task
        future.add_done_callback(self.inbox.put)

    def handle(self, arrival: Any) -> Event | None:
        if isinstance(arrival, Progress | Notice):
            return arrival
        if isinstance(arrival, Began):
            self._begun[arrival.worker].add(arrival.name)
            return None
        task = self.submitted.pop(arrival)
        try:
            result: Outcome | TooLarge = arrival.result()
        except KilledWorker as error:
            return self._after_death(task, error.last_worker.address)
        except Exception as error:
            return _failure(task, error) if self._client.status == "running" else _lost(task)
        return self._after_refusal(task, result) if isinstance(result, TooLarge) else result

    def _after_death(self, task: Task, worker: str) -> Outcome | None:
        begun = self._begun[worker]
        if begun and task.name not in begun:  # Dask also blames the tasks that only waited there
            self.submit(task)
            return None
        # Workers at their queue's time limit may die any number of times in one point. So give up
        # only on a standstill, and only when no point on another thread can have caused it.
        if (standing := (task.name, _reached(task))) not in self._deaths:
            self._deaths.add(standing)
            self.submit(task)
            return None
        moment = "at the same step" if begun else "before it can begin"
        message = (
            f"its workers keep dying {moment}. They may lack memory: raise their --memory-limit."
        )
        return Outcome(task.name, "failed", message)

    def _after_refusal(self, task: Task, refusal: TooLarge) -> Outcome | None:
        too_small, need = self._too_small[task.name], task.spec.memory_bytes()
        too_small.add(refusal.worker)
        larger = [
            address
            for address, worker in (_workers(self._client) or {}).items()
            if address not in too_small and (worker["memory_limit"] or math.inf) >= need
        ]
        if not larger:
            return Outcome(
                task.name, "refused", f"no worker has enough memory for it. {refusal.message}"
            )
        self.submit(task, prefer=larger)
        return None


class _WorkerWatch:
    """Says why no point can begin, when that comes about and then from time to time."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._had_workers = False
        self._next_warning = -math.inf

    def seen_at_work(self) -> None:
        self._had_workers, self._next_warning = True, -math.inf

    def notices(self) -> Iterator[Notice]:
        workers = _workers(self._client)
        if workers is None:
            return
        if any(worker["status"] != "paused" for worker in workers.values()):
            self.seen_at_work()
        elif time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + _REMINDER
            yield Notice(self._reason(paused=bool(workers)))

    def _reason(self, paused: bool) -> str:
        if paused:
            return (
                "Dask has paused every worker, as each is near its --memory-limit. "
                "No new point can begin until one of them resumes."
            )
        if self._had_workers:
            return "the cluster has no workers left. The points wait for new ones."
        return "the cluster has no workers yet. The points wait for them."


def _workers(client: Any) -> dict[str, dict[str, Any]] | None:
    """Every worker by its address, or None without an answer. `scheduler_info` lists only some."""
    with suppress(OSError):
        if scheduler := client.scheduler:
            workers: dict[str, dict[str, Any]] = client.sync(scheduler.identity)["workers"]
            return workers
    return None


def _reached(task: Task) -> float:
    with suppress(FileRefusedError):
        return read_summary(task.path).time
    return task.start


def _lost(task: Task) -> Outcome:
    return Outcome(
        task.name, "failed", "the connection to the scheduler was lost. Resume once it is back."
    )


def _failure(task: Task, error: Exception) -> Outcome:
    cause = f"the cluster could not run it: {type(error).__name__}: {str(error).rstrip('.')}."
    remedy = "The scheduler and the workers need the same ipepsrun as this machine."
    return Outcome(task.name, "failed", f"{cause} {remedy}")


def _decoded(fields: dict[str, Any]) -> Progress | Notice | Began:
    """Dask carries plain data only, and adds the field `worker` to every report."""
    if "text" in fields:
        return Notice(fields["text"])
    if "time" in fields:
        return Progress(fields["name"], fields["time"])
    return Began(fields["name"], fields["worker"])
