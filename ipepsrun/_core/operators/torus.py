"""The exact ground state of a model on a small torus, or on a ring."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.states.ipeps import DOWN, LEFT, RIGHT, UP
from ipepsrun._core.operators.model import Model
from ipepsrun._core.base.tensors import Tensor

_STEPS = {UP: (0, -1), RIGHT: (1, 0), DOWN: (0, 1), LEFT: (-1, 0)}
_MOST_STATES = 1 << 16


class Torus(NamedTuple):
    """The lattice modulo (width, 0) and (shift, height)."""

    width: int
    height: int
    shift: int

    @property
    def sites(self) -> int:
        return self.width * self.height

    def number(self, x: int, y: int) -> int:
        turns, y = divmod(y, self.height)
        return y * self.width + (x - turns * self.shift) % self.width


# All of them hold Néel order and stripes. The larger ones hold spirals of period four too.
_TORI = (Torus(2, 2, 0), Torus(4, 2, 2), Torus(4, 4, 0))
_RINGS = tuple(Torus(length, 1, 1) for length in (4, 6, 8, 16))


class TorusState(NamedTuple):
    sites: int
    energy: float  # per site
    site_energy: float  # the part of it from the terms on single sites


def tori_for(model: Model) -> tuple[Torus, ...]:
    """The two largest whose states fit into a few megabytes, or the smallest alone."""
    smallest, *others = _TORI if model.lattice.has_loops else _RINGS
    return (smallest, *(t for t in others if model.spin.dim**t.sites <= _MOST_STATES))[-2:]


@lru_cache(maxsize=16)
def torus_ground_state(model: Model, torus: Torus) -> TorusState | None:
    """None if the eigensolver fails."""
    size, scale = model.spin.dim**torus.sites, torus.sites * (model.weight(0.0) or 1.0)
    terms = _placed_terms(model, torus)

    def shifted(vector: Tensor) -> Tensor:
        """Its spectrum lies between −3 and −1, where a relative tolerance means something."""
        require_time_left()
        image: Tensor = _applied(terms, vector.ravel(), model.spin.dim) / scale - 2 * vector.ravel()
        return image

    dtype = np.result_type(float, *(term for term, _ in terms))
    start = np.random.default_rng(0).standard_normal(size).astype(dtype)
    try:
        matrix = LinearOperator((size, size), shifted, dtype=dtype)
        state = eigsh(matrix, 1, which="SA", v0=start, tol=1e-5, maxiter=30)[1][:, 0]
    except ArpackError:
        return None
    on_sites = replace(model, terms=tuple(term for term in model.terms if not term.on_bonds))
    energy, site_energy = (
        np.vdot(state, _applied(part, state, model.spin.dim)).real / torus.sites
        for part in (terms, _placed_terms(on_sites, torus))
    )
    return TorusState(torus.sites, float(energy), float(site_energy))


def _placed_terms(model: Model, torus: Torus) -> list[tuple[Tensor, tuple[int, ...]]]:
    """Each term as a matrix, with the numbers of its sites."""
    terms: list[tuple[Tensor, tuple[int, ...]]] = []
    for x, y in np.ndindex(torus.width, torus.height):
        site, sublattice = torus.number(x, y), (x + y) % 2
        terms.append((model.site_term(sublattice, 0.0), (site,)))
        for direction in () if sublattice else model.lattice.directions:
            right, down = _STEPS[direction]
            neighbour = torus.number(x + right, y + down)
            terms.append((model.bond_term(direction, 0.0), (site, neighbour)))
    return [(term, sites) for term, sites in terms if term.any()]


def _applied(terms: list[tuple[Tensor, tuple[int, ...]]], vector: Tensor, dim: int) -> Tensor:
    state = vector.reshape((dim,) * round(np.log(len(vector)) / np.log(dim)))
    total = np.zeros_like(state)
    for term, sites in terms:
        first = range(len(sites))
        moved = np.moveaxis(state, sites, first)
        product = (term @ moved.reshape(len(term), -1)).reshape(moved.shape)
        total += np.moveaxis(product, first, sites)
    return total.ravel()
