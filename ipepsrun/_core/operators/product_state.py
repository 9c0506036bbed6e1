"""States without entanglement, as a spec gives them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ipepsrun._core.base.tensors import Tensor, norm
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import Bosons, LocalSpace, Spin


class ProductState(ABC):
    @abstractmethod
    def vector(self, model: Model, site: int) -> Tensor:
        """The state of one site of the model's cell."""

    @abstractmethod
    def misfit(self, space: LocalSpace) -> str | None:
        """Why it is no state of such a site, if it is none."""

    def vectors(self, model: Model) -> list[Tensor]:
        return [self.vector(model, site) for site in range(model.cell.size)]


@dataclass(frozen=True)
class Angles(ProductState):
    """Spins along the Bloch angles `theta` and `phi`; if `staggered`, those of B point opposite."""

    theta: float
    phi: float
    staggered: bool = False

    def vector(self, model: Model, site: int) -> Tensor:
        assert isinstance(model.space, Spin)
        cos, sin, phase = np.cos(self.theta / 2), np.sin(self.theta / 2), np.exp(1j * self.phi)
        if self.staggered and model.cell.parity(site):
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
        for letter, state in self.states:
            if Pair(site) in model.lattice.sites(model.cell, letter):
                return product_state_of(state).vector(model, site)
        raise KeyError(site)

    def misfit(self, space: LocalSpace) -> str | None:
        return next(filter(None, (product_state_of(s).misfit(space) for _, s in self.states)), None)


NAMED_STATES = {
    "+x": Angles(math.pi / 2, 0.0),
    "-x": Angles(math.pi / 2, math.pi),
    "+y": Angles(math.pi / 2, math.pi / 2),
    "-y": Angles(math.pi / 2, -math.pi / 2),
    "+z": Angles(0.0, 0.0),
    "-z": Angles(math.pi, 0.0),
    "neel": Angles(0.0, 0.0, staggered=True),
}


def product_state_of(given: str | ProductState) -> ProductState:
    return NAMED_STATES[given] if isinstance(given, str) else given
