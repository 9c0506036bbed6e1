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

from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.environments.environment import Environment
from ipepsrun._core.environments.hermitian import hermitian_product
from ipepsrun._core.environments.messages import Messages
from ipepsrun._core.geometry.unit_cell import Side
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.reduced_bond import ReducedBond

_TREE_DEPTH = 2
LOOP_STATES = 6  # more move the values of a run by far less than its error


class _Leg(NamedTuple):
    """What goes on one end of a bond in the ket; the bra gets the conjugate."""

    heavy: Tensor  # (bond, state), each left open
    light: Tensor  # (bond, state), joined from ket to bra

    @property
    def matrix(self) -> Tensor:
        """(ket bra, m): the pairs of heavy states, and then all light ones as one."""
        columns = [np.kron(self.heavy, self.heavy.conj())]
        if self.light.size:
            columns.append((self.light @ self.light.conj().T).reshape(-1, 1))
        return np.hstack(columns)


@dataclass(frozen=True)
class Cluster(Environment):
    messages: Messages
    loop_states: int = LOOP_STATES

    @classmethod
    def of(cls, state: IPEPS, loop_states: int = LOOP_STATES) -> "Cluster":
        return cls(Messages.of(state, _TREE_DEPTH), loop_states)

    def bond_metric(self, bond: ReducedBond) -> Tensor:
        cell, received = bond.state.cell, self.messages.received
        across = [(site, up + turn) for site, up in bond.ends for turn in (0, 2)]
        legs = cell.once_each(self._legs, across)

        def half(index: int) -> Tensor:
            """One isometry with the two sites above the bond, in its own frame: (m′, m, a A)."""
            (site, up), isometry = bond.ends[index], bond.isometries[bond.ends[index]]
            above = cell.neighbour(site, up)
            near, far = self._corner(above, up), self._corner(cell.neighbour(above, up + 1), up + 1)
            path = contract("uUrR,rRvV->vVuU", near, far)
            path = path.reshape(len(path) ** 2, -1)
            (top, from_top), (bottom, _) = legs[2 * index : 2 * index + 2]
            if from_top:
                path = path @ from_top.matrix
            if onto_other := legs[3 - 2 * index][1]:  # the other end is upside down
                path = onto_other.matrix.T @ path
            ket = contract("nuadl,lL->nLuda", isometry, received[site, up + 3])
            closed = _closed(ket, isometry.transpose(0, 4, 1, 3, 2), top, bottom)
            return contract("vu,udaA->vdaA", path, closed)

        work = 16 * bond.reduced.rank**2 * self.loop_states**6
        halves = side_by_side(half, range(1 if cell.is_symmetric else 2), work)
        return hermitian_product(halves[0], halves[-1].swapaxes(0, 1))  # vdaA, dvbB

    def _legs(self, side: Side) -> tuple[_Leg | None, _Leg | None]:
        """For a bond across: what goes on the site, and on its neighbour. None leaves all open."""
        if len(self.messages.received[side]) <= self.loop_states + 1:
            return None, None
        on_site, weights, on_neighbour = self.messages.shared_basis(*side)
        count = min(self.loop_states, int(np.count_nonzero(weights > 1e-7 * weights[0])))
        roots, rest = weights[:count] ** 0.5, np.linalg.norm(weights[count:]) or 1.0
        return (
            _Leg(on_site[:, :count] / roots, on_site[:, count:]),
            _Leg(on_neighbour[:, :count] / roots, on_neighbour[:, count:] / rest),
        )

    def _corner(self, site: int, up: int) -> Tensor:
        """A site closed by messages on the top and on the left: (d, D, r, R)."""
        ket, bra = self.messages.dressed(site, up), self.messages.layer[site, up].conj()
        return contract("pUrdL,pURDL->dDrR", ket, bra)


def _closed(ket: Tensor, plain: Tensor, top: _Leg | None, bottom: _Leg | None) -> Tensor:
    """A ket (n, l, u, d, a) with the conjugate of `plain`: (m up, m down, a, A)."""

    def parts(leg: _Leg | None) -> list[Tensor | None]:
        """Each as (bond, joined, open)."""
        return [leg.heavy[:, None], leg.light[..., None]] if leg else [None]

    def block(upper: Tensor | None, lower: Tensor | None) -> Tensor:
        one, other = (_on_legs(layer, upper, lower) for layer in (ket, plain))
        square = contract("juda,jUDA->uUdDaA", one, other.conj())
        return square.reshape(len(square) ** 2, -1, *square.shape[4:])

    rows = [np.concatenate([block(u, d) for d in parts(bottom)], axis=1) for u in parts(top)]
    return np.concatenate(rows)


def _on_legs(site: Tensor, upper: Tensor | None, lower: Tensor | None) -> Tensor:
    """(n, l, u, d, a) with a matrix on u and on d: (all joined legs, u, d, a)."""
    site = site.reshape(-1, *site.shape[2:])
    if upper is not None:
        site = contract("uiU,juda->jiUda", upper, site).reshape(-1, upper.shape[2], *site.shape[2:])
    if lower is not None:
        site = contract("diD,juda->jiuDa", lower, site)
        site = site.reshape(-1, *site.shape[2:])
    return site
