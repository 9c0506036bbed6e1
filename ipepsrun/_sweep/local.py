"""Running points in worker processes on this machine.

The process pool of the standard library gives up on every task when one worker dies, and cannot
stop a task that has begun, so the workers are managed here.
"""

import threading
import time
from collections.abc import Generator, Sequence
from multiprocessing.connection import wait

from ipepsrun._machine import available_cores, pooled_memory
from ipepsrun._signals import before_exit
from ipepsrun._sweep.events import Event
from ipepsrun._sweep.order import Order
from ipepsrun._sweep.tasks import Task
from ipepsrun._sweep.worker import Worker

_SIGNAL_LAG = 5.0  # seconds by which a queue's signal may reach a worker before it reaches us


def run_here(
    tasks: Sequence[Task], jobs: int | None, threads: int | None
) -> Generator[Event, None, None]:
    """Run the tasks in their order. Closing the generator ends every worker."""
    order = Order(tasks)
    jobs, threads = share_cores(jobs, threads, len(order.ready), available_cores())
    memory = pooled_memory()
    waiting = order.ready
    workers: list[Worker] = []
    managing = threading.Lock()

    def running() -> list[Task]:
        return [worker.task for worker in workers if worker.task]

    def hand_out_tasks() -> None:
        while waiting and len(running()) < jobs and fits_beside(waiting[0], running(), memory):
            if len(running()) == len(workers):
                workers.append(Worker(threads, memory // jobs))
            next(worker for worker in workers if not worker.task).start(waiting.popleft())

    def end_workers() -> None:
        for worker in workers:  # all first, or the last would slow the tidying after the others
            worker.kill()
        while workers:
            workers.pop().end()

    def halt(number: int) -> None:
        managing.acquire()  # for good: the loop must not start new workers
        end_workers()

    with before_exit(halt):
        try:
            while True:
                with managing:
                    hand_out_tasks()
                    busy = [worker.connection for worker in workers if worker.task]
                if not busy:
                    return
                ready = wait(busy)
                with managing:
                    events = [worker.receive() for worker in workers if worker.connection in ready]
                    dead = [worker for worker in workers if worker.connection.closed]
                    workers[:] = [worker for worker in workers if worker not in dead]
                if any(worker.terminated for worker in dead):
                    time.sleep(_SIGNAL_LAG)  # if it is meant for us too, no point has failed
                for event in events:
                    yield event
                    yield from order.after(event)
        finally:
            with managing:
                end_workers()


def share_cores(jobs: int | None, threads: int | None, points: int, cores: int) -> tuple[int, int]:
    """The number of workers, and the threads of each. What is left open fits into the cores."""
    workers = max(min(jobs or cores // (threads or 1), points), 1)
    return workers, threads or (2 if cores >= 2 * workers else 1)


def fits_beside(task: Task, running: Sequence[Task], memory: int) -> bool:
    """Whether the estimated memory allows one more point. One alone always gets its try."""
    return not running or sum(each.memory for each in (task, *running)) <= memory
