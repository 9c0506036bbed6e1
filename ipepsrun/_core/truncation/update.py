"""What goes into the truncation of a bond, and what comes out."""

from collections.abc import Callable
from typing import NamedTuple

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.cluster import Cluster
from ipepsrun._core.states.inversion import Inversion

HEADROOM = 2  # times D: the states of an enlarged bond that a fit is left to choose from
TARGET_ACCURACY = 3e-3  # the part of the discarded weight that a target may leave out


class RankRule(NamedTuple):
    """How many states a bond keeps."""

    largest: int
    cutoff: float  # states with a smaller relative amplitude are dropped


class BondUpdate(NamedTuple):
    """The tensors after a gate, best for one bond while all others stay as they were."""

    tensors: dict[int, Tensor]
    discarded: float  # the weight that the bond has lost
    discarded_in: Callable[[Cluster], float]  # the same, with loops that the fit has not seen
    target: Callable[[], dict[int, Tensor]]  # the kept states, and then the few that hold the rest
    inversion: Inversion | None = None  # that the new tensors keep
