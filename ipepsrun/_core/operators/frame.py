"""The rotation of the odd sites that lets one symmetric tensor hold both sublattices."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import eigh
from ipepsrun._core.base.tensors import Tensor, is_close, norm
from ipepsrun._core.geometry.lattice import SQUARE
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, Pair
from ipepsrun._core.operators.mean_field import (
    EQUAL,
    MeanField,
    Product,
    best_product,
    favoured_image,
    relaxed,
    starts,
)
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import exchanged

_NO_FLIP = "no rotation of one sublattice makes the state the same on all sites"


class RotatedFrame(NamedTuple):
    """A product state that is the same on all sites, once the odd ones are turned back."""

    turn: Tensor
    vector: Tensor  # of an even site; complex if real tensors cannot hold the correlations


def turned_terms(model: Model, turn: Tensor) -> dict[Pair, Tensor]:
    """The `whole_terms` of a model, as the spins see them if the odd ones are turned back."""
    turns, found = (np.eye(len(turn)), turn), {}
    for pair, term in model.whole_terms.items():
        both = np.kron(*(turns[model.cell.parity(site)] for site in model.cell.ends(pair)))
        found[pair] = both.T @ term @ both
    return found


def symmetric_turns(model: Model) -> list[Tensor] | str:
    """Each turn that makes all sites alike, and all pairs of one length; or why there is none.

    This is quick, but the best product state may fit none of them.
    """
    if model.lattice.name != SQUARE.name:
        return f"the {model.lattice.name} lattice lacks the symmetry of the square"
    if (period := model.lattice.pattern.cell) != CHECKERBOARD:
        return f"its cell has {period.size} different sites"
    by_length: dict[int, list[Pair]] = {}
    for pair in model.pairs:
        by_length.setdefault(pair.squared_length, []).append(pair)
    if any(len(pairs) != 2 * model.cell.size for pairs in by_length.values()):
        return "some pairs of sites have a term, and others at the same distance have none"
    first, *others = (model.pair_term(pair, 0.0) for pair in model.bonds)
    if not all(is_close(first, other) for other in others):
        return "the bond term differs between bonds"

    def is_symmetric(turn: Tensor) -> bool:
        terms = turned_terms(model, turn)
        groups = ([terms[pair] for pair in pairs] for pairs in by_length.values())
        return all(is_close(g[0], h) for g in groups for h in (*g, exchanged(g[0])))

    one, flips = np.eye(model.space.dim), model.space.flips
    turns = [one, *flips[1:2], *flips[:1], *flips[2:]]  # the turn about y keeps X and Z alike
    return list(filter(is_symmetric, turns)) or _NO_FLIP


@lru_cache(maxsize=256)
def rotated_frame(model: Model) -> RotatedFrame | str:
    """The frame of the best product state, or why there is none. Old files rely on its choice."""
    if isinstance(turns := symmetric_turns(model), str):
        return turns
    goal, dim = best_product(model).energy + EQUAL * model.weight(0.0), model.space.dim
    mean_field, frames = MeanField(model), []
    for turn in turns:
        by_site = [turn if model.cell.parity(s) else np.eye(dim) for s in range(model.cell.size)]
        is_real = all(map(np.isrealobj, model.whole_terms.values()))
        states = np.array([[each @ start for each in by_site] for start in starts(dim, is_real)])
        lowest = (
            favoured_image(model, vectors)  # the side that a weak field favours may not fit
            for vectors in relaxed(model, states, by_site)
            if mean_field.energy(Product(0.0, vectors).densities) <= goal
        )
        fitting = (_frame(model, vectors, turn) for vectors in lowest)
        frames.append(next(filter(None, fitting), None))
    return _cheapest(frames) or _NO_FLIP


def frame_around(model: Model, vectors: Tensor) -> RotatedFrame | None:
    """That of any product state, if it has one."""
    turns = symmetric_turns(model)
    return None if isinstance(turns, str) else _cheapest([_frame(model, vectors, t) for t in turns])


def _cheapest(frames: list[RotatedFrame | None]) -> RotatedFrame | None:
    return min(filter(None, frames), key=lambda frame: np.iscomplexobj(frame.vector), default=None)


def _frame(model: Model, vectors: Tensor, turn: Tensor) -> RotatedFrame | None:
    images = (
        turn @ vectors[0] if model.cell.parity(s) else vectors[0] for s in range(len(vectors))
    )
    if any(abs(np.vdot(*both)) < 1 - EQUAL for both in zip(images, vectors, strict=True)):
        return None
    coupling = turned_terms(model.on_pairs, turn)[model.bonds[0]]
    is_real = _attracts(coupling, model.space.dim)
    return RotatedFrame(turn, vectors[0] if is_real else vectors[0].astype(complex))


def _attracts(coupling: Tensor, dim: int) -> bool:
    """Whether it is −Σ O ⊗ O with real O. Only then do real tensors hold its correlations."""
    form = coupling.reshape((dim,) * 4).transpose(0, 2, 1, 3).reshape(dim**2, -1)
    return np.isrealobj(form) and bool(eigh(form)[0][-1] <= 1e-12 * norm(form))
