"""Starts that make each point of a ground sweep begin at the result of its neighbour."""

from collections.abc import Iterable
from typing import NamedTuple

from ipepsrun._core.operators.product_state import OPEN_START

DIRECTIONS = {"previous": -1, "next": 1}  # where the neighbour lies in the list of values
THEN = "then"


class Chain(NamedTuple):
    first: str  # the start of the one point that has no such neighbour
    direction: str

    @property
    def name(self) -> str:
        """As the value of `initial`."""
        is_open = self.first == OPEN_START
        return self.direction if is_open else f"{self.first} {THEN} {self.direction}"


def chain_of(initial: object) -> Chain | None:
    """That which a checked value of `initial` names, if it names one."""
    if not isinstance(initial, str):
        return None
    first, _, direction = initial.rpartition(f" {THEN} ")
    return Chain(first or OPEN_START, direction) if direction in DIRECTIONS else None


def first_chain(starts: Iterable[object]) -> Chain | None:
    return next(filter(None, map(chain_of, starts)), None)
