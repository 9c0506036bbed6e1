"""The rotation of the sites B that lets one symmetric tensor hold both sublattices."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.linalg import eigh, exponential
from ipepsrun._core.base.tensors import Tensor, is_close, norm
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
from ipepsrun._core.operators.symmetry import obstacle_to_square_lattice
from ipepsrun._core.operators.terms import exchanged

_NO_FLIP = "no rotation of one sublattice makes the state the same on all sites"


class RotatedFrame(NamedTuple):
    """A model that is the same on all sites and bonds, once the sites B are turned back."""

    turn: Tensor
    bond: Tensor  # (A′, B′, A, B), with a quarter of each site term
    vector: Tensor  # of a site A in the best product state
    generators: list[Tensor]

    def aligned(self, site: Tensor, density: Tensor) -> Tensor:
        """`site`, with its moment turned back to that of `vector` if a symmetry lets it wander.

        `density` is its one-site density matrix.
        """
        if len(self.generators) != 3:  # only a spin has a moment
            return site
        parts, one = np.array(self.generators), np.eye(len(site))
        bond = self.bond.reshape(one.size, -1)
        totals = (np.kron(part, one) + np.kron(one, part) for part in parts)
        changes = np.array([(total @ bond - bond @ total).ravel() for total in totals])
        sizes, axes = eigh((changes.conj() @ changes.T).real)
        if np.sum(sizes <= 1e-12 * norm(bond) ** 2) != 1:
            return site
        axis = axes[:, 0]
        now, goal = (
            np.cross(axis, np.einsum("ksS,Ss->k", parts, matrix).real)
            for matrix in (density, np.outer(self.vector, self.vector.conj()))
        )
        angle = np.arctan2(axis @ np.cross(now, goal), now @ goal)
        turn = exponential(np.tensordot(axis, parts, 1), -1j * angle)
        if np.isrealobj(site) and norm(turn.imag) > 1e-9:
            return site
        return np.tensordot(turn.real if np.isrealobj(site) else turn, site, 1)


def symmetric_turns(model: Model) -> list[tuple[Tensor, Tensor]] | str:
    """Each turn of B that makes all sites and bonds alike, with its term; or why there is none.

    This is quick, but the best product state may fit none of them.
    """
    if reason := obstacle_to_square_lattice(model):
        return reason
    first, *others = (model.pair_term(pair, 0.0) for pair in model.pairs)
    if not all(is_close(first, other) for other in others):
        return "the bond term differs between bonds"
    one, flips = np.eye(model.space.dim), model.space.flips
    turns = [one, *flips[1:2], *flips[:1], *flips[2:]]  # the turn about y keeps X and Z alike
    terms = [_turned(model.pair_with_sites(model.pairs[0], 0.0, 1 / 4), turn) for turn in turns]
    found = [
        each for each in zip(turns, terms, strict=True) if is_close(each[1], exchanged(each[1]))
    ]
    return found or _NO_FLIP


@lru_cache(maxsize=256)
def rotated_frame(model: Model) -> RotatedFrame | str:
    """The frame in which one tensor can hold the ground state, or why there is none."""
    if isinstance(turns := symmetric_turns(model), str):
        return turns
    goal, dim = best_product(model).energy + EQUAL * model.weight(0.0), model.space.dim
    mean_field, frames = MeanField(model), []
    for turn, term in turns:
        states = np.array([(start, turn @ start) for start in starts(dim, np.isrealobj(term))])
        for vectors in relaxed(model, states, [np.eye(dim), turn]):
            if mean_field.energy(Product(0.0, vectors).densities) > goal:
                continue
            on_a, on_b = favoured_image(model, vectors)
            if abs(np.vdot(on_b, turn @ on_a)) < 1 - EQUAL:
                continue  # the side that a weak field favours does not fit this frame
            coupling = _turned(model.pair_term(model.pairs[0], 0.0), turn)
            is_real = np.isrealobj(on_a) and _attracts(coupling, dim)
            frame = RotatedFrame(turn, term.reshape((dim,) * 4), on_a, model.space.generators)
            frames.append((not is_real, frame))
            break
    return min(frames, key=lambda item: item[0])[1] if frames else _NO_FLIP


def _turned(term: Tensor, turn: Tensor) -> Tensor:
    both = np.kron(np.eye(len(turn)), turn)
    turned: Tensor = both.T @ term @ both
    return turned


def _attracts(coupling: Tensor, dim: int) -> bool:
    """Whether it is −Σ O ⊗ O with real O. Only then do real tensors hold its correlations."""
    form = coupling.reshape((dim,) * 4).transpose(0, 2, 1, 3).reshape(dim**2, -1)
    return np.isrealobj(form) and bool(eigh(form)[0][-1] <= 1e-12 * norm(form))
