"""Imaginary time without an ancilla, from the best product state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ipepsrun._core.accuracy.budget import ErrorLaw
from ipepsrun._core.accuracy.readout import Readout
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.dynamics.dynamics import Dynamics, ImaginaryTime
from ipepsrun._core.dynamics.start import Start
from ipepsrun._core.environments.ctmrg.chi import ChiPolicy
from ipepsrun._core.environments.symmetric_gradient import gradient_entries
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.operators.frame import RotatedFrame, rotated_frame
from ipepsrun._core.operators.mean_field import best_product
from ipepsrun._core.operators.symmetry import Symmetries
from ipepsrun._core.processes.process import Process, refusal_without_time
from ipepsrun._core.states.ipeps import IPEPS, RotatedSublattice


@dataclass(frozen=True, eq=False)
class Ground(Process):
    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        return refusal_without_time(value, "a ground state")

    @cached_property
    def start(self) -> Start:
        return Start.of_product(list(best_product(self.model).vectors), self.model)

    @cached_property
    def dynamics(self) -> Dynamics:
        return ImaginaryTime(self.model)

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

    @property
    def caveat(self) -> str | None:
        reason = self.obstacle_to_one_tensor or "the ansatz is checkerboard"
        return (
            "this state comes from imaginary-time evolution alone, so its energy may be slightly "
            f"too high. The gradient optimisation needs one symmetric tensor, and here {reason}."
        )


@dataclass(frozen=True, eq=False)
class SymmetricGround(Ground):
    """One tensor, with the spins of B turned. Its energy has a gradient."""

    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        is_allowed = keys["ansatz"] != "checkerboard"
        return is_allowed and isinstance(rotated_frame(build_model(keys)), RotatedFrame)

    @cached_property
    def frame(self) -> RotatedFrame:
        frame = rotated_frame(self.model)
        assert isinstance(frame, RotatedFrame)
        return frame

    @cached_property
    def start(self) -> Start:
        return Start.of_product([self.frame.vector] * self.model.cell.size, self.model)

    @cached_property
    def dynamics(self) -> Dynamics:
        return _InRotatedFrame(self.model, turn=lambda: self.frame.turn)

    @property
    def caveat(self) -> None:
        return None

    def extra_entries(self, bond: int, policy: ChiPolicy) -> int:
        return gradient_entries(bond, policy.for_gradient(bond))


@dataclass(frozen=True, eq=False, kw_only=True)
class _InRotatedFrame(ImaginaryTime):
    turn: Callable[[], Tensor]  # it takes a search, which a dry run does without

    def observed(self, state: IPEPS) -> IPEPS:
        turn = self.turn()
        is_turned = not np.array_equal(turn, np.eye(len(turn)))
        return RotatedSublattice(state.sites, state.cell, turn) if is_turned else state
