"""The table of the ways in which tensors tile the lattice."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from ipepsrun._core.states.ipeps import RIGHT
from ipepsrun._core.geometry.lattice import SQUARE
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.states.reduced_bond import ReducedBond
from ipepsrun._core.truncation.two_site import update_checkerboard
from ipepsrun._core.truncation.single_site import update_single_site
from ipepsrun._core.truncation.update import RankRule, Update


@dataclass(frozen=True)
class Ansatz:
    tensors: int
    directions: tuple[int, ...]  # of the bonds of A that are updated one after the other
    update: Callable[[ReducedBond, Tensor, Tensor, RankRule], Update]
    obstacle: Callable[[Process], str | None] | None = None  # why it cannot hold a process

    def own_gates(self, gates: Mapping[int, Tensor]) -> Iterable[tuple[int, Tensor]]:
        return ((k, gate) for k, gate in gates.items() if k in self.directions)


CHECKERBOARD = Ansatz(2, SQUARE.directions, update_checkerboard)
SINGLE_SITE = Ansatz(1, (RIGHT,), update_single_site, lambda run: run.obstacle_to_one_tensor)
ANSATZES = {"checkerboard": CHECKERBOARD, "single_site": SINGLE_SITE}


def cheapest_ansatz(process: Process) -> str:
    return (
        "checkerboard" if process.obstacle_to_one_tensor or process.may_stagger else "single_site"
    )
