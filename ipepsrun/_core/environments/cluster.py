"""The metric of the neighbourhood update (Dziarmaga, arXiv:2107.06635).

                 m     m
                 |     |
            m -- B === A -- m
                 ‖     ‖
            m == Q     Q′ == m
                 ‖     ‖
            m -- B === A -- m
                 |     |
                 m     m

The two plaquettes beside the bond keep their loops. Each bond that leaves them ends in a
message m, a positive matrix that sums up the tree of sites behind it. So the metric is positive.

Only the heaviest states of a bond take part in the loops. The others are closed by messages too,
which keeps the metric positive, and spares most of the D⁸ that the whole plaquettes would cost.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.tensors import Tensor, contract, in_single, norm
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.environments.hermitian import hermitian_product
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.geometry.unit_cell import Side
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond

_TREE_DEPTH = 2
LOOP_STATES = 6  # more move the values of a run by far less than its error
_NOISE = 1e-7  # of the weights of a bond, which messages hold as squares
_LARGE = 5e4  # entries of a half, from which on single precision pays


class _Leg(NamedTuple):
    """What goes on one end of a bond in the ket; the bra gets the conjugate."""

    basis: Tensor | None  # (bond, state); None leaves the bond as it is
    heavy: int  # so many states are left open, and the others are joined from ket to bra


@dataclass(frozen=True)
class Cluster(Environment):
    """Large ones are contracted in single precision, with each state of a bond at its own scale."""

    messages: Messages
    loop_states: int = LOOP_STATES

    @classmethod
    def of(cls, state: IPEPS, loop_states: int = LOOP_STATES) -> "Cluster":
        return cls(Messages.of(state, _TREE_DEPTH), loop_states)

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        first, second = self._halves(bond)
        return hermitian_product(first, second.swapaxes(0, 1))  # vdaA, dvbB

    def end_metrics(self, bond: ReducedBond) -> list[Tensor]:
        return self.messages.end_metrics(bond)

    def overlaps(self, bond: ReducedBond) -> Tensor:
        """The entries (k, K, k, K) of the metric, without forming the others."""
        first, second = self._halves(bond)
        overlaps: Tensor = (first * second.swapaxes(0, 1)).sum(axis=(0, 1), dtype=complex)
        return overlaps

    def _halves(self, bond: ReducedBond) -> list[Tensor]:
        """Each isometry with the two sites above the bond, in its own frame: (m′, m, a, A)."""
        cell, messages, inversion = bond.state.cell, self.messages, bond.state.inversion
        _, top, size, bottom, _ = bond.isometries[bond.ends[0]].shape
        entries = (min(top, self.loop_states) * min(bottom, self.loop_states) * size) ** 2
        single = entries > _LARGE
        across = [(site, up + turn) for site, up in bond.ends for turn in (0, 2)]
        legs = cell.once_each(
            lambda side: self._legs(side, single), across[: 2 if inversion else 4]
        )

        def half(index: int) -> Tensor:
            (site, up), isometry = bond.ends[index], bond.isometries[bond.ends[index]]
            (top, from_top), (bottom, _) = legs[2 * index : 2 * index + 2]
            onto_other = legs[-1 - 2 * index][1]  # the other end is upside down
            if inversion:
                signs = np.diag(inversion.signs_at(site, up + 2))
                basis = signs if onto_other.basis is None else signs @ onto_other.basis
                onto_other = onto_other._replace(basis=basis)
            above = cell.neighbour(site, up)
            to_far, from_near = legs[0] if cell.is_symmetric else self._legs((above, up + 1), False)
            near = self._corner(above, up, from_top, to_far)
            far = self._corner(cell.neighbour(above, up + 1), up + 1, from_near, onto_other)
            path = (near @ far).T
            ket = contract("nuadl,lL->nLuda", isometry, messages.root(site, up + 3))
            closed = _closed(ket.reshape(-1, *ket.shape[2:]), top, bottom, single)
            path = path / norm(path)
            return contract("vu,udaA->vdaA", in_single(path) if single else path, closed)

        return bond.for_each_end(half, 200 * entries)

    def _legs(self, side: Side, in_own_scale: bool) -> tuple[_Leg, _Leg]:
        """For a bond in a loop: what goes on the site, and on its neighbour."""
        size = len(self.messages.received[side])
        count = size if size <= self.loop_states + 1 else self.loop_states
        if count == size and not in_own_scale:
            return _Leg(None, size), _Leg(None, size)
        on_site, weights, on_neighbour = self.messages.shared_basis(*side)
        count = min(count, int(np.count_nonzero(weights > _NOISE * weights[0])))
        rest = np.full(size - count, np.linalg.norm(weights[count:]) or 1.0)
        return _Leg(on_site, count), _Leg(on_neighbour / np.append(weights[:count], rest), count)

    def _corner(self, site: int, up: int, down: _Leg, right: _Leg) -> Tensor:
        """A site closed by messages on the top and on the left: (m down, m right)."""
        ket = contract(
            "purdl,lL->purdL", self.messages.layer[site, up], self.messages.root(site, up + 3)
        )
        ket = contract("uU,purdL->pULdr", self.messages.root(site, up), ket)
        return _closed(ket.reshape(-1, *ket.shape[3:], 1), down, right, single=False)[..., 0, 0]


def _closed(ket: Tensor, top: _Leg, bottom: _Leg, single: bool) -> Tensor:
    """A ket (j, u, d, a) with its conjugate, joined at j: (m up, m down, a, A).

    An index m runs over the pairs of heavy states, and then stands for all light ones together.
    """
    if top.basis is not None:
        ket = contract("uU,juda->jUda", top.basis, ket)
    if bottom.basis is not None:
        ket = contract("dD,juda->juDa", bottom.basis, ket)
    ket = in_single(ket / norm(ket)) if single else ket
    (_, ups, downs, size), u, d = ket.shape, top.heavy, bottom.heavy
    closed = np.empty((u**2 + (ups > u), d**2 + (downs > d), size, size), ket.dtype)

    def block(legs: str, part: Tensor) -> Tensor:
        return contract(legs, part, part.conj())

    heavy = closed[: u**2, : d**2].reshape(u, u, d, d, size, size)
    heavy[...] = block("juda,jUDA->uUdDaA", ket[:, :u, :d])
    if ups > u:
        closed[-1, : d**2] = block("juda,juDA->dDaA", ket[:, u:, :d]).reshape(-1, size, size)
    if downs > d:
        closed[: u**2, -1] = block("juda,jUdA->uUaA", ket[:, :u, d:]).reshape(-1, size, size)
    if ups > u and downs > d:
        closed[-1, -1] = block("juda,judA->aA", ket[:, u:, d:])
    return closed
