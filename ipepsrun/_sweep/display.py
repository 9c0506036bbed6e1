"""One progress bar for all points, the warnings and errors, and the summary."""

import sys
import threading
from collections import Counter
from collections.abc import Iterable, Sequence

from tqdm import tqdm

from ipepsrun._sweep.events import EXIT_CODES, Ending, Event, Notice, Outcome, Progress
from ipepsrun._sweep.tasks import Task
from ipepsrun._terminal import bar_options

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| [{elapsed}<{remaining}{postfix}]"
_NAMED_IN_BAR = 2
_NAMED_IN_SUMMARY = 10
_WORDS: dict[Ending, str] = {
    "finished": "finished",
    "stopped": "stopped early",
    "breakdown": "broke down",
    "refused": "refused",
    "busy": "being written by another process",
    "failed": "failed",
    "waiting": "not begun for want of a start",
}


class Display:
    """The bar advances by estimated cost, so that the time left holds for unequal points."""

    def __init__(self, tasks: Sequence[Task], points: int, *, quiet: bool) -> None:
        self._tasks = {task.name: task for task in tasks}
        self._points, self._ended = points, points - len(tasks)
        self._running: dict[str, float] = {}  # the t or β that each has reached
        self._ended_cost = 0.0
        tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a kill would leak
        self._bar = tqdm(
            desc=self._count(),
            total=sum(task.cost for task in tasks),
            disable=quiet or not tasks,
            bar_format=_FORMAT,
            smoothing=0,
            miniters=0,
            **bar_options(),
        )

    def show(self, event: Event) -> None:
        match event:
            case Notice(text):
                self._say(f"warning: {text}")
            case Progress(name, time) if name in self._tasks:  # a cluster's reports can be late
                self._running[name] = time
            case Outcome(name, ending, message, warnings):
                for warning in warnings:
                    self._say(f"warning: {name}: {warning}")
                if EXIT_CODES[ending]:
                    self._say(f"error: {name}: {message}")
                if task := self._tasks.pop(name, None):
                    self._running.pop(name, None)
                    self._ended += 1
                    self._ended_cost += task.cost
        if not self._bar.disable:
            self._draw()

    def close(self) -> None:
        self._bar.close()

    def _draw(self) -> None:
        done, places = self._ended_cost, []
        for name, time in self._running.items():
            task = self._tasks[name]
            if task.start < time <= task.spec.end:
                done += task.cost * (time - task.start) / (task.spec.end - task.start)
            places.append(f"{task.path.stem} at {task.spec.axis.name}={time:g}")
        self._bar.set_description_str(self._count(), refresh=False)
        self._bar.set_postfix_str(_some(places, _NAMED_IN_BAR), refresh=False)
        self._bar.update(min(done, self._bar.total or 0) - self._bar.n)

    def _count(self) -> str:
        return f"{self._ended}/{self._points} points"

    def _say(self, line: str) -> None:
        if self._bar.disable:
            print(line, file=sys.stderr)
        elif sys.stderr.isatty():
            self._bar.write(line, file=sys.stderr)
        else:
            print(f"\n{line}", file=sys.stderr)


def summary(outcomes: Sequence[Outcome]) -> str:
    """How many points ended in each way, and the names of those that went wrong."""
    counts = Counter(outcome.ending for outcome in outcomes)
    endings = [ending for ending in _WORDS if counts[ending]]
    shares = ", ".join(f"{counts[ending]} {_WORDS[ending]}" for ending in endings)
    lines = [f"{len(outcomes)} point{'s' * (len(outcomes) != 1)}: {shares}."]
    for ending in filter(EXIT_CODES.get, endings):
        names = sorted(outcome.name for outcome in outcomes if outcome.ending == ending)
        lines.append(f"  {_WORDS[ending]}: {_some(names, _NAMED_IN_SUMMARY)}")
    return "\n".join(lines)


def _some(words: Iterable[str], most: int) -> str:
    listed = list(words)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
