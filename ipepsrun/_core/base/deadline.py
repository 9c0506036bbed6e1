"""A limit on wall time. Long loops look at it; no value ever depends on it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ipepsrun._core.base.errors import LimitReached

_deadline: ContextVar[float] = ContextVar("deadline", default=float("inf"))


@contextmanager
def until(moment: float) -> Iterator[None]:
    """Give up the work of this block after a `moment` of `time.monotonic`."""
    token = _deadline.set(moment)
    try:
        yield
    finally:
        _deadline.reset(token)


def require_time_left() -> None:
    if time.monotonic() > _deadline.get():
        raise LimitReached("max_minutes is used up", "max_minutes")
