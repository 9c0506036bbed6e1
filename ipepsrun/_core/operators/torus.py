"""The exact ground state of a model on a small torus, or on a ring."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.geometry.patches import tiled_tori
from ipepsrun._core.geometry.tiling import shortest_period
from ipepsrun._core.geometry.unit_cell import Pair, UnitCell
from ipepsrun._core.operators.model import Model

_MOST_STATES = 1 << 16
# All of them hold Néel order and stripes. The larger ones hold spirals of period four too.
_TORI = (UnitCell(2, 2), UnitCell(4, 2, shift=2), UnitCell(4, 4))
_RINGS = tuple(UnitCell(length, 1, shift=1) for length in (4, 6, 8, 16))


class TorusState(NamedTuple):
    sites: int
    energy: float  # per site
    site_energy: float  # the part of it from the terms on single sites


def tori_for(model: Model) -> tuple[UnitCell, ...]:
    """The two largest whose states fit into a few megabytes, or the smallest alone."""
    tori = list(_TORI if model.lattice.has_loops else _RINGS)
    if not model.is_on_the_checkerboard:
        sizes = range(model.cell.size, _TORI[-1].size + 1, model.cell.size)
        tori = [
            max(tiled_tori(model.cell, size), key=shortest_period)
            for size in sizes
            if model.space.dim**size <= _MOST_STATES
        ]
    return (*tori[:1], *(t for t in tori[1:] if model.space.dim**t.size <= _MOST_STATES))[-2:]


@lru_cache(maxsize=16)
def torus_ground_state(model: Model, torus: UnitCell) -> TorusState | None:
    """None if the eigensolver fails."""
    size, scale = model.space.dim**torus.size, torus.size * (model.weight(0.0) or 1.0)
    terms = _placed_terms(model, torus)

    def shifted(vector: Tensor) -> Tensor:
        """Its spectrum lies between −3 and −1, where a relative tolerance means something."""
        require_time_left()
        image: Tensor = (
            _applied(terms, vector.ravel(), model.space.dim) / scale - 2 * vector.ravel()
        )
        return image

    dtype = np.result_type(float, *(term for term, _ in terms))
    start = np.random.default_rng(0).standard_normal(size).astype(dtype)
    try:
        matrix = LinearOperator((size, size), shifted, dtype=dtype)
        state = eigsh(matrix, 1, which="SA", v0=start, tol=1e-5, maxiter=30)[1][:, 0]
    except ArpackError:
        return None
    energy, site_energy = (
        np.vdot(state, _applied(part, state, model.space.dim)).real / torus.size
        for part in (terms, _placed_terms(model.on_sites, torus))
    )
    return TorusState(torus.size, float(energy), float(site_energy))


def _placed_terms(model: Model, torus: UnitCell) -> list[tuple[Tensor, tuple[int, ...]]]:
    """Each term as a matrix, with the numbers of its sites."""
    terms: list[tuple[Tensor, tuple[int, ...]]] = []
    for site in range(torus.size):
        own = model.cell.site_at(torus.position(site))
        terms.append((model.site_term(own, 0.0), (site,)))
        for pair in (pair for pair in model.pairs if pair.site == own):
            terms.append((model.pair_term(pair, 0.0), torus.ends(Pair(site, pair.offset))))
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
