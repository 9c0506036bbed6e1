"""States in which every spin points its own way."""

import math
from dataclasses import dataclass

import numpy as np

from ipepsrun._core.operators.spaces import Spin
from ipepsrun._core.base.tensors import Tensor


@dataclass(frozen=True)
class ProductState:
    """Spins along the Bloch angles `theta` and `phi`; if `staggered`, those of B point opposite."""

    theta: float
    phi: float
    staggered: bool = False

    def spinors(self, spin: Spin) -> tuple[Tensor, Tensor]:
        """The coherent states of the sublattices A and B."""
        cos, sin, phase = np.cos(self.theta / 2), np.sin(self.theta / 2), np.exp(1j * self.phi)
        along, opposite = spin.coherent(cos, phase * sin), spin.coherent(sin, -phase * cos)
        return along, opposite if self.staggered else along


NAMED_STATES = {
    "+x": ProductState(math.pi / 2, 0.0),
    "-x": ProductState(math.pi / 2, math.pi),
    "+y": ProductState(math.pi / 2, math.pi / 2),
    "-y": ProductState(math.pi / 2, -math.pi / 2),
    "+z": ProductState(0.0, 0.0),
    "-z": ProductState(math.pi, 0.0),
    "neel": ProductState(0.0, 0.0, staggered=True),
}
