"""Checks of what a caller passes."""

import operator
import os
import re
from collections.abc import Collection
from contextlib import suppress
from typing import Any, SupportsIndex

PathLike = str | os.PathLike[str]


def require_counts(*, least: int = 1, **arguments: SupportsIndex | None) -> list[int | None]:
    """Returns them as Python's integers: libraries refuse NumPy's, and narrow ones overflow."""
    return [None if n is None else _count(name, n, least) for name, n in arguments.items()]


def _count(name: str, value: SupportsIndex, least: int) -> int:
    with suppress(TypeError):
        if (count := int(operator.index(value))) >= least:
            return count
    raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def require_operators(name: str, value: object) -> None:
    if not (isinstance(value, str) and re.fullmatch("[A-RT-Z]{2}", value)):
        raise ValueError(f"{name} must be two capital letters, as in ZZ, not {value!r}")


def require_direction(value: Any) -> str | tuple[int, int]:
    """Returns an offset as a tuple of Python's integers."""
    if isinstance(value, str) and value in ("row", "column"):
        return value
    with suppress(TypeError, ValueError):
        dx, dy = (int(operator.index(step)) for step in value)
        if dx or dy:
            return dx, dy
    raise ValueError(
        "direction must be one of row, column, or two whole numbers such as (1, 1) that are not "
        f"both 0, not {value!r}"
    )


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
