"""The state of lowest energy, which a search finds without any evolution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ipepsrun._core.accuracy.budget import ErrorLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.dynamics import Dynamics, ImaginaryTime
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, UnitCell
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.operators.frame import rotated_frame
from ipepsrun._core.operators.mean_field import best_product
from ipepsrun._core.operators.product_state import OPEN_START
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.processes.process import Process, refusal_without_time
from ipepsrun._core.processes.quench import start_of
from ipepsrun._core.states.ipeps import IPEPS, RotatedSublattice

_HELD_BY_A_SIDE, _HELD_BY_A_PAIR = 14, 3  # enlarged corners, while a gradient is taken


@dataclass(frozen=True, eq=False)
class Ground(Process):
    keys: Mapping[str, Any]  # of its spec, from which the model is built on other cells
    turn: Tensor | None = None  # of the odd sites, if one symmetric tensor holds the state

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> Self:
        return cls(build_model(keys), keys)

    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        return refusal_without_time(value, "a ground state")

    def on(self, period: UnitCell) -> Self:
        """On the smallest cell that has this period."""
        model = build_model({**self.keys, "initial": period})
        return replace(self, model=self.model if model.cell == self.model.cell else model)

    @property
    def has_open_start(self) -> bool:
        return bool(self.keys["initial"] == OPEN_START)

    @property
    def shows_one_tensor(self) -> bool:
        """Whether its rows are measured on that tensor, or else on all the sites of its cell."""
        return self.turn is not None and self.model.cell == CHECKERBOARD

    @cached_property
    def start(self) -> Start:
        if self.has_open_start:
            return Start.of_product(list(best_product(self.model).vectors), self.model)
        return start_of(self.model, self.keys)

    @cached_property
    def dynamics(self) -> Dynamics:
        return _InRotatedFrame(self.model, turn=self.turn)

    @cached_property
    def probe(self) -> None:
        return None

    @cached_property
    def law(self) -> ErrorLaw:
        return ErrorLaw()

    @cached_property
    def readout(self) -> Readout:
        """A ground state may break any symmetry."""
        return Readout(self.model, Symmetries(self.model.space))

    @property
    def obstacle_to_one_tensor(self) -> str | None:
        frame = rotated_frame(self.model)
        return frame if isinstance(frame, str) else None

    def extra_entries(self, cell: UnitCell, bond: int, policy: ChiPolicy) -> int:
        """The recorded iteration and the strips, and each site with its metric."""
        model, across = self.model, bond if self.model.lattice.has_loops else 1
        corner = (policy.for_gradient(across) * bond * across) ** 2
        heights = (min(map(abs, pair.offset)) for pair in model.pairs)
        strips = sum(bond ** (4 * max(height - 1, 0)) * (1 + 3 * height) for height in heights)
        strips *= _HELD_BY_A_PAIR * model.space.dim**2 * len(cell.sides) // (4 * model.cell.size)
        sites = (len(cell.sides) + 4) * (6 + model.space.dim**2) * (bond * across) ** 4
        return int((_HELD_BY_A_SIDE * len(cell.sides) + strips) * corner + sites)


@dataclass(frozen=True, eq=False, kw_only=True)
class _InRotatedFrame(ImaginaryTime):
    turn: Tensor | None

    def observed(self, state: IPEPS) -> IPEPS:
        turn = self.turn
        if turn is None or not state.cell.is_symmetric or np.array_equal(turn, np.eye(len(turn))):
            return state
        return RotatedSublattice(state.sites, state.cell, turn)
