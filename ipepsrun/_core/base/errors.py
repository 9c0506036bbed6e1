"""How the numerics report that they cannot go on."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


class BreakdownError(ArithmeticError):
    """The numerics broke down. The message says what broke and what to try."""


class LimitReached(Exception):
    """A limit on time or size ends the run before its end. Nothing has gone wrong."""

    def __init__(self, reason: str, key: str) -> None:
        super().__init__(reason)
        self.key = key  # the spec key that sets the limit


@contextmanager
def guarded() -> Iterator[None]:
    """Turn a failure of the arithmetic into a breakdown.

    NaN and infinity are found in the results, not by the processor's flags: Apple's BLAS raises
    those on sound input too.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError) as error:
        raise BreakdownError(
            f"NaN or overflow ({error}); try a larger D or a shorter step"
        ) from error
