"""The derivative of the CTMRG by a plane wave of one operator Q, at any momentum q.

The network of ⟨∏_r (1 + ε e^{iq·r} Q_r)⟩ generates the correlations of Q. To first order in ε, a
corner or an edge around the site at r becomes X + ε e^{iq·r} X′. So the tangents X′ need no larger
cell than the state, and one iteration adds a ring of sites to all sums over the plane.

The projectors vary too (Ponsioen, Hasik and Corboz, arXiv:2306.13327). A cut between the quadrants
L and R has the projectors R V and U L, and Π = R V U L. With U and V held fixed, they change by
(1 − Π) R′ V and U L′ (1 − Π). That misses only what lies between two dropped states.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import broadened_inverse
from ipepsrun._core.base.tensors import Tensor, norm, real_if_exact
from ipepsrun._core.base.threads import side_by_side
from ipepsrun._core.environments.ctmrg.absorption import (
    DoubleSite,
    as_matrix,
    closed_right,
    quadrant,
)
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.iteration import Cuts, iterate, tip_of_corner
from ipepsrun._core.environments.ctmrg.projectors import product_with
from ipepsrun._core.geometry.unit_cell import STEPS, BySide, Side

Momentum = tuple[float, float]  # in units of π

_BROADENING = {False: 1e-6, True: 1e-4}  # of the inverse of a quadrant, in double and in single


class Tangent(NamedTuple):
    """X′ for the corners and the edges of an environment."""

    momentum: Momentum
    corners: BySide[Tensor]
    edges: BySide[Tensor]

    def phase(self, *directions: int) -> Tensor:
        """e^{iq·r} after one step in each of these directions."""
        angle = sum(np.dot(self.momentum, STEPS[direction % 4]) for direction in directions)
        return real_if_exact(np.round(np.exp(1j * np.pi * np.array(angle)), 14))


@dataclass(frozen=True)
class LinearResponse:
    """An environment with its tangents. They are iterated together, and so share a gauge."""

    network: Network
    source: BySide[Tensor]  # the kets of the network, with Q on them
    env: CtmEnvironment
    chi: int
    tangents: Sequence[Tangent]

    @classmethod
    def starting(
        cls,
        network: Network,
        source: BySide[Tensor],
        env: CtmEnvironment,
        chi: int,
        momenta: Sequence[Momentum],
    ) -> "LinearResponse":
        zeros = [BySide(env.cell, map(np.zeros_like, part)) for part in (env.corners, env.edges)]
        return cls(network, source, env, chi, [Tangent(q, *zeros) for q in momenta])

    def iterated(self) -> "LinearResponse":
        cell = self.env.cell
        env, cuts = iterate(self.env, self.network, self.chi)
        work = 64 * len(self.tangents) * self._double((0, 0)).work(self.chi, self.chi)
        by_plaquette = side_by_side(lambda ring: self._around(ring, cuts), cell.plaquettes, work)
        found = {side: part for plaquette in by_plaquette for side, part in plaquette.items()}
        edges = side_by_side(lambda side: self._edges(side, cuts, found), cell.sides, work)
        tangents = []
        for n, old in enumerate(self.tangents):
            corners = (
                old.phase(side[1], side[1] - 1) * found[tip_of_corner(cell, side)][n].corner
                for side in cell.sides
            )
            new_edges = BySide(cell, (of_side[n] for of_side in edges))
            tangents.append(Tangent(old.momentum, BySide(cell, corners), new_edges))
        return replace(self, env=env, tangents=tangents)

    def moved(self, tangent: Tangent, step: float) -> CtmEnvironment:
        """The environment at ε = `step`, as the site at r = 0 sees it."""
        both = (self.env.corners, tangent.corners), (self.env.edges, tangent.edges)
        parts = ((x + step * dx for x, dx in zip(*each, strict=True)) for each in both)
        return CtmEnvironment.of(*(BySide(self.env.cell, part) for part in parts))

    def _double(self, side: Side, *, marked: bool = False) -> DoubleSite:
        ket = (self.source if marked else self.network.ket)[side]
        return DoubleSite(ket, self.network.bra[side], single=self.network.single)

    def _around(self, ring: list[Side], cuts: Cuts) -> dict[Side, list["_Change"]]:
        """What each tangent does to the projectors and the corners of one plaquette."""
        quadrants = [self._quadrant(side, cuts) for side in ring]
        changes: dict[Side, list[_Change]] = {side: [] for side in ring}
        for tangent in self.tangents:
            require_time_left()
            both = zip(ring, quadrants, strict=True)
            varied = [self._varied(side, tangent) + each.marked for side, each in both]
            outgoing, incoming = [], []
            for k, (_, direction) in enumerate(ring):
                here, there = quadrants[k], quadrants[(k + 1) % 4]
                columns = tangent.phase(direction + 1) * product_with(varied[(k + 1) % 4], there.v)
                rows = product_with(varied[k].T, here.u.T).T
                outgoing.append(columns - here.outgoing @ (there.incoming @ columns))
                incoming.append(rows - (rows @ here.outgoing) @ there.incoming)
            for k, (side, here) in enumerate(zip(ring, quadrants, strict=True)):
                corner = here.incoming @ product_with(varied[k], here.outgoing)
                corner = corner + here.rows @ outgoing[k]
                corner = corner + tangent.phase(side[1] + 2) * incoming[k - 1] @ here.columns
                corner = _beside(here.incoming @ here.columns, corner)
                changes[side].append(_Change(outgoing[k], incoming[k], corner))
        return changes

    def _quadrant(self, side: Side, cuts: Cuts) -> "_Quadrant":
        left, top = self.env.edge_and_corner(*side), self.env.edges[side]
        plain, marked = (
            as_matrix(quadrant(left, top, self._double(side, marked=m))) for m in (False, True)
        )
        before = cuts[self.env.cell.neighbour(side[0], side[1] + 2), side[1] - 1]
        incoming = before.incoming.reshape(len(before.incoming), -1)
        outgoing = cuts[side].outgoing.reshape(plain.shape[1], -1)
        rows, columns = product_with(plain.T, incoming.T).T, product_with(plain, outgoing)
        broadening = _BROADENING[plain.dtype.char in "fF"]
        u, v = (broadened_inverse(half, broadening) for half in (columns, rows))
        return _Quadrant(marked, incoming, outgoing, rows, columns, u, v)

    def _varied(self, side: Side, tangent: Tangent) -> Tensor:
        """The change of a quadrant through its corner and its edges, with two terms in one bond."""
        env, before = self.env, (side[0], side[1] - 1)
        left = tangent.edges[before] @ env.corners[side] + env.edges[before] @ tangent.corners[side]
        left = np.concatenate([left, env.edge_and_corner(*side)], axis=-1)
        top = np.concatenate([env.edges[side], tangent.edges[side]])
        return as_matrix(quadrant(left, top, self._double(side)))

    def _edges(self, side: Side, cuts: Cuts, found: dict[Side, list["_Change"]]) -> list[Tensor]:
        """The new tangent of an edge, for each momentum."""
        direction, tip = side[1], tip_of_corner(self.env.cell, side)
        above = self.env.cell.neighbour(*side), direction
        left, top, right = cuts[tip].incoming, self.env.edges[above], cuts[above].outgoing
        double, edges = self._double(above), []
        plain = quadrant(left, top, double)  # (d, D, x, r, R, y)

        def closed(projector: Tensor) -> Tensor:
            product = product_with(as_matrix(plain), projector.reshape(-1, right.shape[-1]))
            return product.reshape(*plain.shape[:3], -1).transpose(2, 0, 1, 3)

        edge = closed(right)
        marked = closed_right(left, top, self._double(above, marked=True), right)
        for n, tangent in enumerate(self.tangents):
            require_time_left()
            new_left = tangent.phase(direction - 1) * found[tip][n].incoming.reshape(left.shape)
            both = np.concatenate([new_left, left], axis=-1), np.vstack([top, tangent.edges[above]])
            change = closed_right(*both, double, right) + closed(found[above][n].outgoing) + marked
            edges.append(tangent.phase(direction) * _beside(edge, change))
        return edges


class _Quadrant(NamedTuple):
    """An enlarged corner between its two cuts. All are matrices."""

    marked: Tensor  # with Q on its site
    incoming: Tensor
    outgoing: Tensor
    rows: Tensor  # `incoming` times the quadrant
    columns: Tensor  # the quadrant times `outgoing`
    u: Tensor  # U of the cut after it
    v: Tensor  # V of the cut before it


class _Change(NamedTuple):
    """Of the projectors after a quadrant, and of the corner that it becomes."""

    outgoing: Tensor
    incoming: Tensor
    corner: Tensor


def _beside(tensor: Tensor, change: Tensor) -> Tensor:
    """The change of the normalised tensor. A mere factor on it would cancel in every value."""
    size = norm(tensor)
    rest: Tensor = (change - tensor * (np.vdot(tensor, change) / size**2)) / size
    return rest
