"""Checks of what a caller passes."""

import operator
import os
from collections.abc import Collection
from contextlib import suppress
from typing import SupportsIndex

PathLike = str | os.PathLike[str]


def require_counts(**arguments: SupportsIndex | None) -> list[int | None]:
    """Returns them as Python's integers: libraries refuse NumPy's, and narrow ones overflow."""
    return [None if value is None else _count(name, value) for name, value in arguments.items()]


def _count(name: str, value: SupportsIndex) -> int:
    with suppress(TypeError):
        if (count := int(operator.index(value))) >= 1:
            return count
    raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}")


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
