"""Which points can begin, where some start from the results of others."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ipepsrun._sweep.events import Event, Outcome
from ipepsrun._sweep.tasks import Task, Work


class Order:
    """`ready` gains a point once its neighbour has finished. A runner takes them out of it."""

    def __init__(self, tasks: Sequence[Task], stuck: Sequence[str] = ()) -> None:
        unfinished = {task.name for task in tasks}.union(stuck)
        self.ready: deque[Task] = deque()
        self._followers: dict[str, Task] = {}
        for task in tasks:
            if task.neighbour and task.neighbour in unfinished:
                self._followers[task.neighbour] = task
            else:
                self.ready.append(task)

    def after(self, event: Event) -> list[Outcome]:
        """Take note of an event, and tell which points cannot begin because of it."""
        if not isinstance(event, Outcome):
            return []
        if event.ending != "finished":
            return list(self._held_up_by(event.name))
        if follower := self._followers.pop(event.name, None):
            self.ready.appendleft(follower)
        return []

    def _held_up_by(self, name: str) -> Iterator[Outcome]:
        warnings: tuple[str, ...] = (
            f"it starts from {name}, which has not finished. So neither it nor the rest of its "
            "chain has begun. Resume the sweep to go on.",
        )
        while follower := self._followers.pop(name, None):
            yield Outcome(follower.name, "waiting", warnings=warnings)
            name, warnings = follower.name, ()


def without_held_up(work: Work) -> Work:
    """With those points settled whose chain leads through a file that cannot be continued."""
    unfinished = [outcome for outcome in work.settled if outcome.ending != "finished"]
    order = Order(work.tasks, [outcome.name for outcome in unfinished])
    held_up = {each.name: each for outcome in unfinished for each in order.after(outcome)}
    tasks = [task for task in work.tasks if task.name not in held_up]
    return replace(work, tasks=tasks, settled=[*work.settled, *held_up.values()])
