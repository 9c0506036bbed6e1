"""What workers tell the sweep about its points."""

from typing import Literal, NamedTuple

# "refused" and "busy" concern the file of a point; "failed" concerns the machine or a worker.
# A point is left "waiting" if the neighbour that it starts from has not finished.
Ending = Literal["finished", "stopped", "breakdown", "refused", "busy", "failed", "waiting"]

EXIT_CODES: dict[Ending, int] = {
    "finished": 0,
    "stopped": 0,
    "waiting": 0,
    "failed": 1,
    "refused": 2,
    "busy": 2,
    "breakdown": 3,
}


class Progress(NamedTuple):
    """A point has reached `time`, which is t or β, and stored that step."""

    name: str
    time: float


class Outcome(NamedTuple):
    name: str
    ending: Ending
    message: str = ""
    warnings: tuple[str, ...] = ()


class Notice(NamedTuple):
    """A warning for the user, such as the reason why nothing moves."""

    text: str


class Began(NamedTuple):
    """A point has stopped waiting, and runs on the Dask worker at this address."""

    name: str
    worker: str


Event = Progress | Outcome | Notice
