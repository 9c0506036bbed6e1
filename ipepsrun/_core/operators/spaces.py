"""The states and the operators of one spin."""

from dataclasses import dataclass
from functools import cache
from math import comb

import numpy as np

from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.base.tensors import Tensor

AXES = "XYZ"


@dataclass(frozen=True)
class Spin:
    """A spin S, in the basis m = S … −S. X, Y and Z are its components over S, so of norm 1."""

    size: float = 0.5

    @classmethod
    def of_dimension(cls, dim: int) -> "Spin":
        return cls((dim - 1) / 2)

    @property
    def dim(self) -> int:
        return round(2 * self.size) + 1

    def operator(self, name: str) -> Tensor:
        """I, X, Y, Z, or a power such as Z^2."""
        return _operator(self.size, name)

    def flip(self, axis: str) -> Tensor:
        """The turn by π around an axis."""
        return exponential(self.operator(axis), -1j * np.pi * self.size)

    def real_flip(self, axis: str) -> Tensor:
        """The same without its phase, which leaves a real matrix."""
        flip = self.flip(axis)
        rounded: Tensor = (flip / flip.flat[abs(flip).argmax()]).real.round(14)
        return rounded

    def coherent(self, up: complex, down: complex) -> Tensor:
        """The state that points the way of the spin-1/2 state (up, down)."""
        n = self.dim - 1
        return np.array([comb(n, k) ** 0.5 * up ** (n - k) * down**k for k in range(n + 1)])


@cache
def _operator(size: float, name: str) -> Tensor:
    letter, _, power = name.partition("^")
    m = np.arange(size, -size - 0.5, -1)
    raising = np.diag(np.sqrt(size * (size + 1) - m[1:] * (m[1:] + 1)), 1) / size
    components = {
        "I": np.eye(len(m)),
        "X": (raising + raising.T) / 2,
        "Y": (raising - raising.T) / 2j,
        "Z": np.diag(m) / size,
    }
    return np.linalg.matrix_power(components[letter], int(power or 1))
