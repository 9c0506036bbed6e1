"""Imaginary time without an ancilla, from the best product state."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ipepsrun._core.accuracy.budget import Losses
from ipepsrun._core.accuracy.symptoms import Symptoms, examine
from ipepsrun._core.operators.frame import Frame, symmetric_frame
from ipepsrun._core.environments.symmetric_gradient import gradient_entries
from ipepsrun._core.states.ipeps import IPEPS, TurnedSublattice
from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.states.local_values import LocalValues
from ipepsrun._core.operators.catalogue import build_model
from ipepsrun._core.operators.mean_field import best_product
from ipepsrun._core.processes.process import Process, refusal_without_time
from ipepsrun._core.base.tensors import Tensor


@dataclass(frozen=True, eq=False)
class Ground(Process):
    unitary = False
    entry_bytes = 8

    @classmethod
    def refusal(cls, key: str, value: object) -> str | None:
        return refusal_without_time(value, "a ground state")

    def local_states(self) -> tuple[Tensor, Tensor]:
        on_a, on_b = best_product(self.model).spins
        return on_a[:, None], on_b[:, None]

    @property
    def leg_dimension(self) -> int:
        return self.model.spin.dim  # without the search for the start

    def propagator(self, term: Tensor, length: float) -> Tensor:
        return exponential(term, -length)

    def truncation_error(self, losses: Losses, symptoms: Symptoms) -> float:
        return losses.amplitude

    def examine(self, values: LocalValues, xi: float) -> Symptoms:
        """A ground state may break any symmetry."""
        return examine(values, xi, set(), alike=False)

    @property
    def obstacle_to_one_tensor(self) -> str | None:
        frame = symmetric_frame(self.model)
        return frame if isinstance(frame, str) else None

    @property
    def caveat(self) -> str | None:
        reason = self.obstacle_to_one_tensor or "the ansatz is checkerboard"
        return f"the run stopped at the evolution, since there is no gradient where {reason}."


@dataclass(frozen=True, eq=False)
class SymmetricGround(Ground):
    """One tensor, with the spins of B turned. Its energy has a gradient."""

    @classmethod
    def serves(cls, keys: Mapping[str, Any]) -> bool:
        is_allowed = keys["ansatz"] != "checkerboard"
        return is_allowed and isinstance(symmetric_frame(build_model(keys)), Frame)

    @cached_property
    def frame(self) -> Frame:
        frame = symmetric_frame(self.model)
        assert isinstance(frame, Frame)
        return frame

    def local_states(self) -> tuple[Tensor, Tensor]:
        return self.frame.spin[:, None], self.frame.spin[:, None]

    def observed(self, state: IPEPS) -> IPEPS:
        turn = self.frame.turn
        is_turned = not np.array_equal(turn, np.eye(len(turn)))
        return TurnedSublattice(state.sites, turn) if is_turned else state

    @property
    def caveat(self) -> None:
        return None

    @staticmethod
    def gradient_chi(bond: int, chi: int | None) -> int:
        """The largest χ that the gradient takes."""
        return chi or max(2 * bond**2, 16)

    def extra_entries(self, bond: int, chi: int | None) -> int:
        return gradient_entries(bond, self.gradient_chi(bond, chi))
