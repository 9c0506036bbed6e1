"""Belief propagation: each bond closed by a positive matrix that sums up the tree behind it."""

import numpy as np

from ipepsrun._core.states.ipeps import BySide
from ipepsrun._core.base.linalg import eigh, svd
from ipepsrun._core.base.tensors import Tensor, contract, norm


def messages_of(layer: BySide[Tensor], depth: int, tolerance: float = 0.0) -> BySide[Tensor]:
    """What each site receives from each direction, (ket, bra), from a tree of at most `depth`."""
    messages = BySide(np.eye(site.shape[1]) for site in layer)
    for _ in range(depth):
        old = messages
        messages = BySide([_message(layer, old, s + 1, k) for s, k in layer.positions()])
        if tolerance and max(norm(a - b) for a, b in zip(messages, old, strict=True)) < tolerance:
            break
    return messages


def dressed(layer: BySide[Tensor], messages: BySide[Tensor], sublattice: int, up: int) -> Tensor:
    """A ket with its messages from the top and from the left: (p, U, r, d, L)."""
    ket = contract("purdl,lL->purdL", layer[sublattice, up], messages[sublattice, up + 3])
    return contract("uU,purdL->pUrdL", messages[sublattice, up], ket)


def shared_basis(one: Tensor, other: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """X, w and Y, with the two messages of a bond as X X† and Y Y†, and Xᵀ Y = diag(w)."""
    first, second = (vectors * abs(values) ** 0.5 for values, vectors in map(eigh, (one, other)))
    u, weights, v = svd(first.T @ second)
    return first @ u.conj(), weights, second @ v.conj().T


def _message(layer: BySide[Tensor], messages: BySide[Tensor], sublattice: int, up: int) -> Tensor:
    """What a site sends down, given what it receives from the other sides: (d, D)."""
    ket = dressed(layer, messages, sublattice, up)
    ket = contract("rR,pUrdL->pURdL", messages[sublattice, up + 1], ket)
    message = contract("pURdL,pURDL->dD", ket, layer[sublattice, up].conj())
    return message / norm(message)
