"""States without entanglement, as a spec gives them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.geometry.lattice import Lattice
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, ONE_SITE, UnitCell, common_cell
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import Bosons, LocalSpace, Spin


class ProductState(ABC):
    @abstractmethod
    def vector(self, model: Model, site: int) -> Tensor:
        """The state of one site of the model's cell."""

    @abstractmethod
    def misfit(self, space: LocalSpace) -> str | None:
        """Why it is no state of such a site, if it is none."""

    def period(self, lattice: Lattice) -> UnitCell:
        return ONE_SITE

    def vectors(self, model: Model) -> list[Tensor]:
        return [self.vector(model, site) for site in range(model.cell.size)]


@dataclass(frozen=True)
class Angles(ProductState):
    """Spins along the Bloch angles `theta` and `phi`, or opposite on every other site."""

    theta: float
    phi: float
    alternation: UnitCell = ONE_SITE  # the spins on its site 1 point the opposite way

    def period(self, lattice: Lattice) -> UnitCell:
        return self.alternation

    def vector(self, model: Model, site: int) -> Tensor:
        assert isinstance(model.space, Spin)
        cos, sin, phase = np.cos(self.theta / 2), np.sin(self.theta / 2), np.exp(1j * self.phi)
        if self.alternation.site_at(model.cell.position(site)):
            return model.space.coherent(sin, -phase * cos)
        return model.space.coherent(cos, phase * sin)

    def misfit(self, space: LocalSpace) -> str | None:
        if isinstance(space, Spin):
            return None
        form = "{n: 1}" if isinstance(space, Bosons) else "{amplitudes: [1, 0, …]}"
        return f"only a spin has a direction. Give the state of a site as {form}."


@dataclass(frozen=True)
class Occupation(ProductState):
    """So many bosons on each site, or the level of that number."""

    n: int

    def vector(self, model: Model, site: int) -> Tensor:
        vector: Tensor = np.eye(model.space.dim, dtype=complex)[self.n]
        return vector

    def misfit(self, space: LocalSpace) -> str | None:
        if isinstance(space, Spin):
            return "n is for bosons and levels. Give a spin a direction, such as +z, or amplitudes."
        if self.n >= space.dim:
            states = f"a site has the states n = 0 to {space.dim - 1}"
            return f"n is {self.n}, and {states}. Lower n, or raise n_max or levels."
        return None


@dataclass(frozen=True)
class Amplitudes(ProductState):
    """They need not be normalised."""

    amplitudes: tuple[complex, ...]

    def vector(self, model: Model, site: int) -> Tensor:
        vector = np.array(self.amplitudes, complex)
        vector /= abs(vector).max()
        vector /= norm(vector)
        return vector

    def misfit(self, space: LocalSpace) -> str | None:
        if len(self.amplitudes) == space.dim:
            return None
        given = f"there are {len(self.amplitudes)} amplitudes"
        return f"{given}, and a site has {space.dim} states. Give one for each state."


@dataclass(frozen=True)
class BySublattice(ProductState):
    states: tuple[tuple[str, "str | ProductState"], ...]  # by the letter of the sublattice

    def vector(self, model: Model, site: int) -> Tensor:
        pattern = model.lattice.pattern
        letter = pattern.letters[pattern.cell.site_at(model.cell.position(site))]
        return product_state_of(dict(self.states)[letter]).vector(model, site)

    def period(self, lattice: Lattice) -> UnitCell:
        own = (product_state_of(state).period(lattice) for _, state in self.states)
        return common_cell(lattice.pattern.cell, *own)

    def misfit(self, space: LocalSpace) -> str | None:
        return next(filter(None, (product_state_of(s).misfit(space) for _, s in self.states)), None)


OPEN_START = "auto"  # of a search, in which several starts then compete
NAMED_STATES = {
    "+x": Angles(math.pi / 2, 0.0),
    "-x": Angles(math.pi / 2, math.pi),
    "+y": Angles(math.pi / 2, math.pi / 2),
    "-y": Angles(math.pi / 2, -math.pi / 2),
    "+z": Angles(0.0, 0.0),
    "-z": Angles(math.pi, 0.0),
    "neel": Angles(0.0, 0.0, CHECKERBOARD),
    "stripe": Angles(0.0, 0.0, UnitCell(1, 2)),
}


def product_state_of(given: str | ProductState) -> ProductState:
    return NAMED_STATES[given] if isinstance(given, str) else given
