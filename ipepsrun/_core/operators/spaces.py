"""The states of one site, and the operators on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.base.tensors import Tensor, adjoint, real_if_exact

Matrix = tuple[tuple[complex, ...], ...]


class StandardColumn(NamedTuple):
    """A value that every row has."""

    term: str
    staggered: bool = False  # with the sign of the sublattice
    absolute: bool = False  # its size on each site, whatever its phase


@dataclass(frozen=True)
class LocalSpace:
    """A site with `dim` states, and no operators but those that the user gives."""

    dim: int
    own_operators: tuple[tuple[str, Matrix], ...] = ()

    @cached_property
    def operators(self) -> dict[str, Tensor]:
        """By their letters."""
        own = {letter: real_if_exact(np.array(matrix)) for letter, matrix in self.own_operators}
        return own | self._built_in()

    def operator(self, name: str) -> Tensor:
        """A letter, or a power such as Z^2."""
        letter, _, power = name.partition("^")
        return np.linalg.matrix_power(self.operators[letter], int(power or 1))

    @cached_property
    def components(self) -> dict[str, Tensor]:
        """Traceless Hermitian operators of norm 1, in which an order is looked for."""
        found = {}
        for letter, matrix in self._order_parameters().items():
            matrix = matrix - np.trace(matrix) / self.dim * np.eye(self.dim)
            for name, part in (letter, matrix), (f"the imaginary part of {letter}", -1j * matrix):
                part = real_if_exact(part + adjoint(part))
                if (size := np.linalg.norm(part, 2)) > 1e-12 * np.linalg.norm(matrix):
                    found[name] = part / size
        return found

    @property
    def flips(self) -> list[Tensor]:
        """Real unitary matrices that are often symmetries when they act on all sites."""
        return []

    @property
    def generators(self) -> list[Tensor]:
        """Of the rotations that are often symmetries. Their eigenvalues rise in steps of 1."""
        return []

    @property
    def columns(self) -> Mapping[str, StandardColumn]:
        return {}

    def _built_in(self) -> dict[str, Tensor]:
        return {}

    def _order_parameters(self) -> dict[str, Tensor]:
        return self.operators


@dataclass(frozen=True)
class Spin(LocalSpace):
    """A spin S, in the basis m = S … −S. X, Y and Z are its components over S, so of norm 1."""

    dim: int = 2

    @property
    def size(self) -> float:
        return (self.dim - 1) / 2

    @cached_property
    def raising(self) -> Tensor:
        """S⁺."""
        m = np.arange(self.size - 1, -self.size - 0.5, -1)
        return np.diag(np.sqrt(self.size * (self.size + 1) - m * (m + 1)), 1)

    @cached_property
    def flips(self) -> list[Tensor]:
        """The turns by π about x, y and z, without their phases."""
        turns = (exponential(generator, -1j * np.pi) for generator in self.generators)
        return [(turn / turn.flat[abs(turn).argmax()]).real.round(14) for turn in turns]

    @property
    def generators(self) -> list[Tensor]:
        return [self.size * self.operators[letter] for letter in "XYZ"]

    @cached_property
    def columns(self) -> Mapping[str, StandardColumn]:
        columns = {}
        for letter, name in zip("XYZ", "xyz", strict=True):
            columns[name], columns[2 * name] = StandardColumn(letter), StandardColumn(2 * letter)
            columns[f"{name}_stag"] = StandardColumn(letter, staggered=True)
            if self.dim > 2:
                columns[f"{name}2"] = StandardColumn(f"{letter}^2")
        return columns

    def coherent(self, up: complex, down: complex) -> Tensor:
        """The state that points the way of the spin-1/2 state (up, down)."""
        n = self.dim - 1
        return np.array([comb(n, k) ** 0.5 * up ** (n - k) * down**k for k in range(n + 1)])

    def _built_in(self) -> dict[str, Tensor]:
        raising, m = self.raising / self.size, np.linspace(1, -1, self.dim)
        return {"X": (raising + raising.T) / 2, "Y": (raising - raising.T) / 2j, "Z": np.diag(m)}

    def _order_parameters(self) -> dict[str, Tensor]:
        return self._built_in()


@dataclass(frozen=True)
class TwoLevelAtom(Spin):
    """A spin 1/2 whose upper state is the excited one. N = (1 + Z)/2 counts that."""

    @cached_property
    def columns(self) -> Mapping[str, StandardColumn]:
        own = {"n": StandardColumn("N"), "n_stag": StandardColumn("N", staggered=True)}
        return {**Spin().columns, **own}

    def _built_in(self) -> dict[str, Tensor]:
        return super()._built_in() | {"N": np.diag([1.0, 0.0])}

    def _order_parameters(self) -> dict[str, Tensor]:
        return super()._built_in()


@dataclass(frozen=True)
class Bosons(LocalSpace):
    """Up to `dim` − 1 bosons, in the basis n = 0, 1, …. N is their number, B is b, and C is b†."""

    @property
    def flips(self) -> list[Tensor]:
        return [np.diag((-1.0) ** np.arange(self.dim))]

    @property
    def generators(self) -> list[Tensor]:
        return [self.operators["N"]]

    @property
    def columns(self) -> Mapping[str, StandardColumn]:
        return {
            "n": StandardColumn("N"),
            "n2": StandardColumn("N^2"),
            "n_stag": StandardColumn("N", staggered=True),
            "b": StandardColumn("B", absolute=True),
            "hopping": StandardColumn("CB"),
        }

    def _built_in(self) -> dict[str, Tensor]:
        numbers = np.arange(float(self.dim))
        lowering = np.diag(numbers[1:] ** 0.5, 1)
        return {"N": np.diag(numbers), "B": lowering, "C": lowering.T}

    def _order_parameters(self) -> dict[str, Tensor]:
        return {letter: self.operators[letter] for letter in "BN"}
