"""The table of the ways in which tensors tile the lattice."""

from collections.abc import Callable
from dataclasses import dataclass

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import SYMMETRIC, Pair, UnitCell
from ipepsrun._core.operators.model import Model
from ipepsrun._core.processes.process import Process
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.truncation.single_site import update_single_site
from ipepsrun._core.truncation.two_site import update_two_sites
from ipepsrun._core.truncation.update import BondUpdate, RankRule


@dataclass(frozen=True)
class Ansatz:
    cell: Callable[[Model], UnitCell]
    update: Callable[[IPEPS, Pair, Environment, Tensor, RankRule], BondUpdate]
    obstacle: Callable[[Process], str | None] | None = None  # why it cannot hold a process


WHOLE_CELL = Ansatz(lambda model: model.cell, update_two_sites)
SINGLE_SITE = Ansatz(lambda _: SYMMETRIC, update_single_site, lambda p: p.obstacle_to_one_tensor)
ANSATZES = {"checkerboard": WHOLE_CELL, "single_site": SINGLE_SITE}


def cheapest_ansatz(process: Process) -> str:
    return (
        "checkerboard" if process.obstacle_to_one_tensor or process.may_stagger else "single_site"
    )
