"""Belief propagation: each bond is closed by a positive matrix that sums up the tree behind it."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ipepsrun._core.base.linalg import eigh, svd
from ipepsrun._core.base.snapshot import Snapshot
from ipepsrun._core.base.tensors import Tensor, contract, norm, resized
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.geometry.unit_cell import BySide, Side, UnitCell
from ipepsrun._core.states.inversion import Inversion
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond

_MOST_ITERATIONS = 30
_TOLERANCE = 3e-2  # an error in the metric changes the loss only in proportion
_ON_A_LEG = ("uU,purdl->pUrdl", "rR,purdl->puRdl", "dD,purdl->purDl", "purdl,lL->purdL")
_LEAVING = ("purdl,pUrdl->uU", "purdl,puRdl->rR", "purdl,purDl->dD", "purdl,purdL->lL")


@dataclass(frozen=True)
class Messages(Environment):
    """It is exact where the lattice has no loops."""

    layer: BySide[Tensor]
    received: BySide[Tensor]  # by each site from each direction: (ket, bra)
    inversion: Inversion | None = None
    _roots: dict[int, Tensor] = field(default_factory=dict, init=False, repr=False)

    sees_loops = False

    @classmethod
    def of(
        cls, state: IPEPS, depth: int, tolerance: float = 0.0, start: BySide[Tensor] | None = None
    ) -> "Messages":
        """From trees of at most this depth, whose leaves are identities or those of a `start`."""
        layer = state.layer()
        if start is None:
            identities = BySide(state.cell, (np.eye(site.shape[1]) for site in layer))
            messages = cls(layer, identities, state.inversion)._iterated(is_bare=True)
        else:
            both = zip(start, layer, strict=True)
            fitted = BySide(state.cell, (resized(m, site.shape[1:2] * 2) for m, site in both))
            messages, depth = cls(layer, fitted, state.inversion), depth + 1
        for _ in range(depth - 1):
            old, messages = messages, messages._iterated()
            changes = (norm(a - b) for a, b in zip(messages.received, old.received, strict=True))
            if tolerance and max(changes) < tolerance:
                break
        return messages

    def sent_anew(self, sides: Iterable[Side]) -> "Messages":
        """With those that arrive at these sides computed again, one after the other."""
        messages, cell = self, self.layer.cell
        for side in sides:
            received = list(messages.received)
            (received[cell.slot(side)],) = messages._sent(cell.neighbour(*side), [side[1] + 2])
            messages = Messages(self.layer, BySide(cell, received))
        return messages

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        metric: Tensor = np.multiply.outer(*self.end_metrics(bond))
        return metric

    def end_metrics(self, bond: ReducedBond) -> list[Tensor]:
        def closed(index: int) -> Tensor:
            (site, up), isometry = bond.ends[index], bond.isometries[bond.ends[index]]
            ket = contract("nuadl,lL->nuadL", isometry, self.received[site, up + 3])
            ket = contract("dD,nuadL->nuaDL", self.received[site, up + 2], ket)
            ket = contract("uU,nuaDL->nUaDL", self.received[site, up], ket)
            return contract("nUaDL,nUADL->aA", ket, isometry.conj())

        return bond.for_each_end(closed)

    def root(self, site: int, direction: int) -> Tensor:
        """X with X X† = the message that a site receives, by falling weight: (ket, state)."""
        if (slot := self.layer.cell.slot((site, direction))) not in self._roots:
            values, vectors = eigh(self.received[site, direction])
            self._roots[slot] = (vectors * abs(values) ** 0.5)[:, ::-1]
        return self._roots[slot]

    def shared_basis(self, site: int, direction: int) -> tuple[Tensor, Tensor, Tensor]:
        """X, w and Y, with the two messages of a bond as X X† and Y Y†, and Xᵀ Y = diag(w)."""
        first = self.root(site, direction)
        second = self.root(self.layer.cell.neighbour(site, direction), direction + 2)
        u, weights, v = svd(first.T @ second)
        return first @ u.conj(), weights, second @ v.conj().T

    def _iterated(self, *, is_bare: bool = False) -> "Messages":
        """All are sent at once. Bare tensors have received nothing but identities."""
        cell, inversion = self.layer.cell, self.inversion
        senders = range(1) if inversion else cell.distinct_sites
        directions = range(1 if cell.is_symmetric else 4)
        work = 80 * self.layer[0, 0].size * len(self.received[0, 0])
        sent = side_by_side(lambda s: self._sent(s, directions, is_bare), senders, work)

        def arriving(site: int, direction: int) -> Tensor:
            if inversion and not site:
                image: Tensor = arriving(1, direction + 2) * inversion.pair_signs(0, direction)
                return image
            return sent[cell.neighbour(site, direction) % len(sent)][
                (direction + 2) % len(directions)
            ]

        return Messages(self.layer, BySide.of(cell, arriving), inversion)

    def _sent(self, site: int, directions: Iterable[int], is_bare: bool = False) -> list[Tensor]:
        """What a site sends in these directions, given what it receives from the other three."""
        dressed: dict[tuple[int, ...], Tensor] = {(): self.layer[site, 0]}

        def with_messages(*legs: int) -> Tensor:
            # Not by recursion, whose cycle of references would keep these tensors alive.
            for count, leg in enumerate(() if is_bare else legs):
                if (done := legs[: count + 1]) not in dressed:
                    both = self.received[site, leg], dressed[legs[:count]]
                    dressed[done] = contract(_ON_A_LEG[leg], *both[:: -1 if leg == 3 else 1])
            return dressed[() if is_bare else legs]

        # The ket takes two of the three messages, and the bra the last. Directions share these.
        shares = (((1, 2), 3), ((0, 3), 2), ((0, 3), 1), ((1, 2), 0))
        sent = []
        for direction in directions:
            on_ket, on_bra = shares[direction % 4]
            bra = with_messages(on_bra).conj()
            message = contract(_LEAVING[direction % 4], with_messages(*on_ket), bra)
            sent.append(message / norm(message))
        return sent


class RecycledMessages:
    """Those of an evolving state. Each search starts from the last, as the gauge stays close."""

    def __init__(self) -> None:
        self._last: BySide[Tensor] | None = None

    def of(self, state: IPEPS) -> Messages:
        messages = Messages.of(state, _MOST_ITERATIONS, _TOLERANCE, self._last)
        self._last = messages.received
        return messages

    def snapshot(self) -> dict[str, Tensor]:
        return {f"metric/message_{n}": message for n, message in enumerate(self._last or ())}

    def restore(self, snapshot: Snapshot, cell: UnitCell) -> None:
        if "metric/message_0" in snapshot:
            self._last = BySide(
                cell, (snapshot[f"metric/message_{n}"] for n in range(len(cell.sides)))
            )
