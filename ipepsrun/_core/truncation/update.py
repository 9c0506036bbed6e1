"""What goes into the update of one kind of bond, and what comes out."""

from collections.abc import Callable
from typing import NamedTuple

from ipepsrun._core.states.ipeps import IPEPS

TARGET_ACCURACY = 3e-3  # part of the loss that a target may leave out


class RankRule(NamedTuple):
    """How many states a bond keeps."""

    largest: int
    cutoff: float  # states with a smaller relative amplitude are dropped


class Update(NamedTuple):
    """The state after a gate, best for one bond while all others stay as they were."""

    state: IPEPS
    loss: float  # the infidelity per site
    bonds_per_site: float  # that were truncated
    target: Callable[[], IPEPS]  # the kept bond states, followed by the few that hold the loss
