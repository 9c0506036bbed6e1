"""Belief propagation: each bond is closed by a positive matrix that sums up the tree behind it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ipepsrun._core.base.linalg import eigh, svd
from ipepsrun._core.base.tensors import Tensor, contract, norm
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import BySide, Side
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond


@dataclass(frozen=True)
class Messages(Environment):
    """It is exact where the lattice has no loops."""

    layer: BySide[Tensor]
    received: BySide[Tensor]  # by each site from each direction: (ket, bra)

    @classmethod
    def of(cls, state: IPEPS, depth: int, tolerance: float = 0.0) -> "Messages":
        """From trees of at most this depth."""
        layer = state.layer()
        messages = cls(layer, BySide(state.cell, (np.eye(site.shape[1]) for site in layer)))
        for _ in range(depth):
            old, messages = messages, cls(layer, BySide.of(state.cell, messages._arriving))
            changes = (norm(a - b) for a, b in zip(messages.received, old.received, strict=True))
            if tolerance and max(changes) < tolerance:
                break
        return messages

    def sent_anew(self, sides: Iterable[Side]) -> "Messages":
        """With those that arrive at these sides computed again, one after the other."""
        messages, cell = self, self.layer.cell
        for side in sides:
            received = list(messages.received)
            received[cell.slot(side)] = messages._arriving(*side)
            messages = Messages(self.layer, BySide(cell, received))
        return messages

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        def closed(end: Side) -> Tensor:
            (site, up), isometry = end, bond.isometries[end]
            ket = contract("nuadl,lL->nuadL", isometry, self.received[site, up + 3])
            ket = contract("dD,nuadL->nuaDL", self.received[site, up + 2], ket)
            ket = contract("uU,nuaDL->nUaDL", self.received[site, up], ket)
            return contract("nUaDL,nUADL->aA", ket, isometry.conj())

        metric: Tensor = np.multiply.outer(*self.layer.cell.once_each(closed, bond.ends))
        return metric

    def dressed(self, site: int, up: int) -> Tensor:
        """A ket with its messages from the top and from the left: (p, U, r, d, L)."""
        ket = contract("purdl,lL->purdL", self.layer[site, up], self.received[site, up + 3])
        return contract("uU,purdL->pUrdL", self.received[site, up], ket)

    def shared_basis(self, site: int, direction: int) -> tuple[Tensor, Tensor, Tensor]:
        """X, w and Y, with the two messages of a bond as X X† and Y Y†, and Xᵀ Y = diag(w)."""
        back = self.layer.cell.neighbour(site, direction), direction + 2
        both = map(eigh, (self.received[site, direction], self.received[back]))
        first, second = (vectors * abs(values) ** 0.5 for values, vectors in both)
        u, weights, v = svd(first.T @ second)
        return first @ u.conj(), weights, second @ v.conj().T

    def _arriving(self, site: int, up: int) -> Tensor:
        """What the site above sends down, given what it receives from its other sides: (d, D)."""
        above = self.layer.cell.neighbour(site, up)
        ket = contract("rR,pUrdL->pURdL", self.received[above, up + 1], self.dressed(above, up))
        message = contract("pURdL,pURDL->dD", ket, self.layer[above, up].conj())
        return message / norm(message)
