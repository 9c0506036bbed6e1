"""The turn of B that lets one tensor hold both sublattices."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ipepsrun._core.states.ipeps import RIGHT
from ipepsrun._core.base.linalg import eigh, exponential
from ipepsrun._core.operators.mean_field import (
    EQUAL,
    best_product,
    favoured_flip,
    mean_bond,
    relaxed,
    starts,
)
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import AXES, Spin
from ipepsrun._core.base.tensors import Tensor, adjoint, norm

_NO_FLIP = "no flip of one sublattice makes all its sites and bonds alike"


class Frame(NamedTuple):
    """A model that is the same on all sites and bonds, once the spins of B are turned back."""

    turn: Tensor
    bond: Tensor  # (A′, B′, A, B), with a quarter of each site term
    spin: Tensor  # the best product state

    def aligned(self, site: Tensor, density: Tensor) -> Tensor:
        """`site`, with its moment turned back to that of `spin` if a symmetry lets it wander.

        `density` is its one-site density matrix.
        """
        spin = Spin.of_dimension(len(site))
        parts = np.array([spin.operator(axis) for axis in AXES]) * (spin.dim - 1) / 2
        bond, one = self.bond.reshape(spin.dim**2, -1), np.eye(spin.dim)
        totals = (np.kron(part, one) + np.kron(one, part) for part in parts)
        changes = np.array([(total @ bond - bond @ total).ravel() for total in totals])
        sizes, axes = eigh((changes.conj() @ changes.T).real)
        if np.sum(sizes <= 1e-12 * norm(bond) ** 2) != 1:
            return site
        axis = axes[:, 0]
        now, goal = (
            np.cross(axis, np.einsum("ksS,Ss->k", parts, matrix).real)
            for matrix in (density, np.outer(self.spin, self.spin.conj()))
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
    if reason := model.lattice.obstacle_to_one_tensor:
        return reason
    terms = [model.bond_term(k, 0.0) for k in model.lattice.directions]
    if any(norm(term - terms[0]) > 1e-12 * norm(terms[0]) for term in terms):
        return "the bond term differs between bonds"
    dim, turns = model.spin.dim, []
    bond = mean_bond(model).reshape(dim**2, -1)
    for turn in np.eye(dim), *(model.spin.real_flip(axis) for axis in "YXZ"):
        both = np.kron(np.eye(dim), turn)
        term = (adjoint(both) @ bond @ both).reshape((dim,) * 4)
        if norm(term - term.transpose(1, 0, 3, 2)) <= 1e-12 * norm(term):
            turns.append((turn, term))
    return turns or _NO_FLIP


@lru_cache(maxsize=256)
def symmetric_frame(model: Model) -> Frame | str:
    """The frame in which one tensor can hold the ground state, or why there is none."""
    if isinstance(turns := symmetric_turns(model), str):
        return turns
    goal, dim = best_product(model).energy + EQUAL * model.weight(0.0), model.spin.dim
    frames = []
    for turn, term in turns:
        both = np.kron(np.eye(dim), turn)
        found = relaxed(term, starts(dim, np.isrealobj(term)))
        for spin in (product.spins[0] for product in found if product.energy <= goal):
            on_a, on_b = favoured_flip(model, (spin, turn @ spin))
            if abs(np.vdot(on_b, turn @ on_a)) < 1 - EQUAL:
                continue  # the side that a weak field favours does not fit this frame
            coupling = adjoint(both) @ model.bond_term(RIGHT, 0.0) @ both
            is_real = np.isrealobj(on_a) and _attracts(coupling, dim)
            frames.append((not is_real, Frame(turn, term / 2, on_a)))
            break
    if not frames:
        return _NO_FLIP
    return min(frames, key=lambda item: item[0])[1]


def _attracts(coupling: Tensor, dim: int) -> bool:
    """Whether it is −Σ O ⊗ O with real O. Only then do real tensors hold its correlations."""
    form = coupling.reshape((dim,) * 4).transpose(0, 2, 1, 3).reshape(dim**2, -1)
    return np.isrealobj(form) and bool(eigh(form)[0][-1] <= 1e-12 * norm(form))
