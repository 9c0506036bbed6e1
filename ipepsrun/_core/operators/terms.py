"""A term: a matrix on one site or on two, wherever its name puts it, times a coupling."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint, is_close, real_if_exact
from ipepsrun._core.geometry.lattice import Lattice, Places
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.couplings import Coupling
from ipepsrun._core.operators.spaces import LocalSpace


class TermName(NamedTuple):
    """A name such as Z^2, XY, SS or ZZ@row, taken apart."""

    factors: tuple[str, ...]  # the first acts on the left or the upper site
    suffix: str

    @classmethod
    def of(cls, name: str) -> "TermName":
        operators, _, suffix = name.partition("@")
        return cls(tuple(re.findall(r"[A-Z](?:\^\d)?", operators)), suffix)

    @property
    def on_pairs(self) -> bool:
        return len(self.factors) == 2

    @property
    def letters(self) -> str:
        """Of the operators that a space must have for it."""
        return "".join(factor[0] for factor in self.factors).replace("SS", "XYZ")

    def matrix(self, space: LocalSpace) -> Tensor:
        """SS stands for XX + YY + ZZ, and SS^2 for the square of that."""
        if self.factors[0] == "S":
            dot = np.sum([np.kron(*[space.operator(letter)] * 2) for letter in "XYZ"], axis=0)
            return np.linalg.matrix_power(dot.real, int(self.factors[1][2:] or 1))
        matrices = list(map(space.operator, self.factors))
        return real_if_exact(np.kron(*matrices) if self.on_pairs else matrices[0])

    def places(self, lattice: Lattice) -> Places:
        return (lattice.pairs if self.on_pairs else lattice.sites)(self.suffix)


@dataclass(frozen=True)
class Term:
    name: str
    coupling: Coupling
    places: tuple[Pair, ...]  # each from the site of its first factor
    matrix: Tensor = field(compare=False, repr=False)
    _entries: bytes = field(init=False, repr=False)  # so that equal models share what is cached

    def __post_init__(self) -> None:
        object.__setattr__(self, "_entries", self.matrix.tobytes())

    @property
    def on_pairs(self) -> bool:
        return any(place.offset != (0, 0) for place in self.places)

    @property
    def is_hermitian(self) -> bool:
        return is_close(self.matrix, adjoint(self.matrix))

    @cached_property
    def norm(self) -> float:
        return round(float(np.linalg.norm(self.matrix, 2) / self._scale), 12) * self._scale

    def odd_part(self, flip: Tensor) -> "Term":
        """What changes its sign when `flip` acts on all sites."""
        turn = np.kron(flip, flip) if self.on_pairs else flip
        odd = (self.matrix - turn @ self.matrix @ turn.T) / 2
        return replace(self, matrix=odd * (abs(odd) > 1e-13 * self._scale))

    @property
    def _scale(self) -> float:
        return float(abs(self.matrix).max()) or 1.0


def with_conjugates_joined(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Terms such as b†b and b b† become one, as only their sum is a part of the energy."""
    joined: list[Term] = []
    for term in terms:
        for index, other in enumerate(joined):
            is_alike = (other.places, other.coupling) == (term.places, term.coupling)
            if is_alike and not (term.is_hermitian or other.is_hermitian):
                matrix = real_if_exact(other.matrix + term.matrix)
                joined[index] = replace(other, name=f"{other.name} + {term.name}", matrix=matrix)
                break
        else:
            joined.append(term)
    return tuple(joined)


def exchanged(matrix: Tensor) -> Tensor:
    """A matrix on two sites, with the sites in the other order."""
    dim = round(len(matrix) ** 0.5)
    return matrix.reshape((dim,) * 4).transpose(1, 0, 3, 2).reshape(matrix.shape)
