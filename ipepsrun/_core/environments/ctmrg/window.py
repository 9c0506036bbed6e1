"""Two operators at any offset: the rectangle of sites between them, amid the CTMRG environment.

    C - E - E - E - C
    E = a = a = P = E       The lattice is turned so that one operator, P, is at the upper right
    E = a = a = a = E       of the rectangle, and the other, Q, at its lower left.
    E = Q = a = a = E
    C - E - E - E - C

For each P, the rows are absorbed into the upper boundary one by one, as in a CTMRG iteration. The
projectors are found anew, since those of the environment know nothing of the operator.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import orthonormal
from ipepsrun._core.base.tensors import Tensor, adjoint, contract, norm
from ipepsrun._core.environments.ctmrg.absorption import (
    DoubleSite,
    as_matrix,
    closed_below,
    quadrant,
)
from ipepsrun._core.environments.ctmrg.projectors import find_projectors, product_with
from ipepsrun._core.environments.ctmrg.real_form import complex_form, real_vectors
from ipepsrun._core.geometry.unit_cell import STEPS, BySide, Pair
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import hermitian_basis


class Boundary(Protocol):
    """What a window needs of a `CtmEnvironment`."""

    @property
    def corners(self) -> BySide[Tensor]: ...
    @property
    def edges(self) -> BySide[Tensor]: ...
    @property
    def has_real_corners(self) -> bool: ...
    def edge_and_corner(self, site: int, direction: int) -> Tensor: ...


@dataclass(frozen=True)
class Window:
    env: Boundary
    state: IPEPS
    pair: Pair  # from the site of P to that of Q
    rank: int  # the most states that a cut keeps
    single: bool = False  # single precision will do

    def density_matrix(self) -> Tensor:
        """Not normalised: (ket, bra, second ket, second bra)."""
        dim = len(self.state.sites[0])
        basis = hermitian_basis(dim)
        basis = basis if self._is_hermitian else basis.real + basis.imag
        identity, *others = operators = list(basis.reshape(-1, dim, dim))
        matrix: Tensor = adjoint(basis) @ self.values(others, operators, identity) @ basis.conj()
        return matrix.reshape((dim,) * 4).transpose(1, 0, 3, 2)

    def values(self, firsts: Sequence[Tensor], seconds: Sequence[Tensor], one: Tensor) -> Tensor:
        """The network with `one` and then each P, against each Q, all in one arbitrary scale.

        `one` is a multiple of the identity. Each P is added to it, as a network that vanishes has
        no projectors. They must be Hermitian where the network is.
        """
        up, _, height = self._frame
        scales = [np.linalg.norm(one, 2) / np.linalg.norm(first, 2) / 2 for first in firsts]
        shifted = (one + scale * first for scale, first in zip(scales, firsts, strict=True))
        rests = [self._without_last_corner(operator) for operator in (one, *shifted)]
        site, columns = self._site(0, height), []
        bottom, left = self.env.edge_and_corner(site, up + 3), self.env.edges[site, up + 3]
        for operator in seconds:
            corner = as_matrix(quadrant(bottom, left, self._double(site, up + 3, operator)))
            columns.append([np.sum(half * product_with(corner, top).T) for top, half in rests])
        plain, *marked = np.transpose(columns)
        return np.array(
            [plain, *((row - plain) / s for row, s in zip(marked, scales, strict=True))]
        )

    @cached_property
    def _frame(self) -> tuple[int, int, int]:
        """The direction that points up, and how far Q then lies to the left of P, and below it."""
        along = [int(np.dot(self.pair.offset, step)) for step in STEPS]
        up = next(k for k in range(4) if along[k - 1] >= 0 and along[k - 2] > 0)
        return up, along[up - 1], along[up - 2]

    @property
    def _is_hermitian(self) -> bool:
        is_complex = np.iscomplexobj(self.state.sites[0])
        return is_complex and self.state.is_own_bra and self.env.has_real_corners

    def _site(self, x: int, y: int) -> int:
        """That in column x and row y of the rectangle."""
        up, width, _ = self._frame
        (a, b), (c, d) = STEPS[up - 1], STEPS[up - 2]
        offset = (width - x) * a + y * c, (width - x) * b + y * d
        return self.env.edges.cell.partner(Pair(self.pair.site, offset))

    def _double(self, site: int, up: int, operator: Tensor | None = None) -> DoubleSite:
        ket, bra = self.state.tensor(site, up), self.state.bra(site, up).conj()
        if operator is not None:
            ket = contract("ts,snurdl->tnurdl", operator, ket)
        ket, bra = (layer.reshape(-1, *layer.shape[2:]) for layer in (ket, bra))
        return DoubleSite(ket, bra, self._is_hermitian, self.single)

    def _without_last_corner(self, operator: Tensor) -> tuple[Tensor, Tensor]:
        """What lies above the site of Q, (u U b, n), and what lies to its right, (n, r R x)."""
        env, (up, width, height) = self.env, self._frame
        tops = [env.edges[self._site(x, 0), up] for x in range(width)]
        tops.append(env.edge_and_corner(self._site(width, 0), up + 1))
        tops[0] = contract("ba,auUy->buUy", env.corners[self._site(0, 0), up], tops[0])
        for y in range(height):
            tops = self._absorbed(tops, y, None if y else operator)
        half = env.edge_and_corner(self._site(width, height), up + 2)
        for x in range(width, 0, -1):
            site = self._site(x, height)
            half = closed_below(half, env.edges[site, up + 2], self._double(site, up + 2), tops[x])
        top = tops[0].transpose(1, 2, 0, 3)
        top = real_vectors(top) if self._is_hermitian else top
        return top.reshape(-1, top.shape[-1]), self._as_rows(half)

    def _absorbed(self, tops: list[Tensor], y: int, operator: Tensor | None) -> list[Tensor]:
        """The upper boundary with one more row, whose last site holds the operator."""
        up, width, _ = self._frame
        rights, grown = self._right_parts(tops, y, operator), []
        carry = self.env.edges[self._site(0, y), up + 3]
        unknown = np.zeros((1, 1, 1, self.rank))
        for x in range(width):
            require_time_left()
            left = self._first_corner if x == y == 0 else self._left_part(carry, tops[x], x, y)
            cut = find_projectors([left, rights[x + 1]], unknown, unknown[..., :0], self.rank)
            grown.append(self._as_edge(cut.half_corner, left.shape[:3]))
            carry = complex_form(cut.incoming, ket=1).conj() if self._is_hermitian else cut.incoming
        last = product_with(as_matrix(rights[width]).T, self._as_rows(carry).T).T
        last = last.reshape(len(carry), *rights[width].shape[3:])
        return [*grown, complex_form(last, ket=1).conj() if self._is_hermitian else last]

    @cached_property
    def _first_corner(self) -> Tensor:
        """It is the same for all operators."""
        site, up = self._site(0, 0), self._frame[0]
        left, top = self.env.edge_and_corner(site, up), self.env.edges[site, up]
        return quadrant(left, top, self._double(site, up))

    def _left_part(self, carry: Tensor, top: Tensor, x: int, y: int) -> Tensor:
        return quadrant(carry, top, self._double(self._site(x, y), self._frame[0]))

    def _right_parts(
        self, tops: list[Tensor], y: int, operator: Tensor | None
    ) -> dict[int, Tensor]:
        """For each column but the first, the row from there on as an enlarged corner.

        Only the last is exact. The others just weigh the states of a cut, so a rough one will do.
        """
        up, width, _ = self._frame
        edge = self.env.edges[self._site(width, y), up + 1]
        parts: dict[int, Tensor] = {}
        for x in range(width, min(width - 1, 0), -1):
            if x < width:
                edge = self._as_edge(
                    _leading_columns(parts[x + 1], 2 * self.rank), parts[x + 1].shape[:3]
                )
            double = self._double(self._site(x, y), up + 1, operator if x == width else None)
            parts[x] = quadrant(tops[x], edge, double)
        return parts

    def _as_edge(self, columns: Tensor, legs: tuple[int, ...]) -> Tensor:
        """Vectors on the first legs (d, D, x) of an enlarged corner, as (x, d, D, vector)."""
        tensor = columns.reshape(*legs, -1)
        tensor = complex_form(tensor, ket=0) if self._is_hermitian else tensor
        return tensor.transpose(2, 0, 1, 3)

    def _as_rows(self, tensor: Tensor) -> Tensor:
        """(n, r, R, y) as a matrix that an enlarged corner can follow."""
        rows = real_vectors(tensor.conj()) if self._is_hermitian else tensor
        return rows.reshape(len(rows), -1)


def _leading_columns(corner: Tensor, rank: int) -> Tensor:
    """Its leading left singular vectors times their singular values, by a randomised SVD."""
    matrix = as_matrix(corner)
    start = np.random.default_rng(0).standard_normal((len(matrix), min(rank, *matrix.shape)))
    columns = product_with(matrix, orthonormal(product_with(matrix.T, start).conj()))
    return columns / norm(columns)
