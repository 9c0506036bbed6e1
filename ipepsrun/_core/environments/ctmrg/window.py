"""Two operators at any offset: the rectangle of sites between them, amid the CTMRG environment.

    C - E - E - E - C
    E = a = a = P = E       The lattice is turned so that one operator, P, is at the upper right
    E = a = a = a = E       of the rectangle, and the other, Q, at its lower left.
    E = Q = a = a = E
    C - E - E - E - C

The rows are absorbed into the upper boundary one by one. After each site outside the last column,
the enlarged corner is cut to its leading singular vectors. No operator lies within those corners,
and the cuts do not rely on the rest of the lattice, so they serve for all operators alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Protocol

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import orthonormal, svd
from ipepsrun._core.base.tensors import Tensor, adjoint, contract, in_double, norm
from ipepsrun._core.environments.ctmrg.absorption import (
    DoubleSite,
    closed_below,
    closed_right,
    quadrant,
)
from ipepsrun._core.environments.ctmrg.real_form import complex_form
from ipepsrun._core.geometry.unit_cell import STEPS, BySide, Pair
from ipepsrun._core.states.ipeps import IPEPS
from ipepsrun._core.states.local_values import hermitian_basis

_ROUNDING = 1e-13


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
        basis = hermitian_basis(dim) if self._is_hermitian else np.eye(dim**2)
        operators = list(basis.reshape(-1, dim, dim))
        matrix: Tensor = adjoint(basis) @ self.values(operators, operators) @ basis.conj()
        return matrix.reshape((dim,) * 4).transpose(1, 0, 3, 2)

    def values(self, firsts: Sequence[Tensor], seconds: Sequence[Tensor]) -> Tensor:
        """The network with each P and each Q, all in the same arbitrary scale."""
        env, (up, width, height) = self.env, self._frame
        tops = [env.edges[self._site(x, 0), up] for x in range(width)]
        tops[0] = contract("ba,auUy->buUy", env.corners[self._site(0, 0), up], tops[0])
        lasts = [env.edge_and_corner(self._site(width, 0), up + 1)] * len(firsts)
        for y in range(height):
            carry, site = self._absorb_row(tops, y), self._site(width, y)
            right = env.edges[site, up + 1].transpose(1, 2, 0, 3)
            doubles = (self._double(site, up, None if y else operator) for operator in firsts)
            lasts = [closed_right(carry, *each, right) for each in zip(lasts, doubles, strict=True)]
        lefts = [self._last_row(tops, operator) for operator in seconds]
        site = self._site(width, height)
        right, bottom = env.edge_and_corner(site, up + 2), env.edges[site, up + 2]
        doubles = (self._double(site, up + 2, None if height else each) for each in firsts)
        rights = [closed_below(right, bottom, *each) for each in zip(doubles, lasts, strict=True)]
        return contract("pyrRz,qzrRy->pq", np.array(rights), np.array(lefts))

    @cached_property
    def _frame(self) -> tuple[int, int, int]:
        """The direction that points up, and how far Q then lies to the left of P, and below it."""
        along = [int(np.dot(self.pair.offset, step)) for step in STEPS]
        up = next(k for k in range(4) if along[k - 1] > 0 and along[k - 2] >= 0)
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
        hermitian = self._is_hermitian
        if operator is not None:
            ket = contract("ts,snurdl->tnurdl", operator, ket)
            hermitian = hermitian and np.allclose(operator, adjoint(operator))
        layers = (layer.reshape(-1, *layer.shape[2:]) for layer in (ket, bra))
        return DoubleSite(next(layers), next(layers), hermitian, self.single)

    def _absorb_row(self, tops: list[Tensor], y: int) -> Tensor:
        """Into `tops`, but for its last site. What is left for that site is (x, l, L, b)."""
        up = self._frame[0]
        carry = self.env.edges[self._site(0, y), up + 3]
        for x, top in enumerate(tops):
            require_time_left()
            corner = quadrant(carry, top, self._double(self._site(x, y), up))  # (d, D, x, r, R, y)
            below, beside = _low_rank(corner.reshape(prod(corner.shape[:3]), -1), self.rank)
            below, carry = (
                below.reshape(*corner.shape[:3], -1),
                beside.reshape(-1, *corner.shape[3:]),
            )
            if self._is_hermitian:
                below, carry = complex_form(below, ket=0), complex_form(carry, ket=1).conj()
            tops[x] = below.transpose(2, 0, 1, 3)
        return carry

    def _last_row(self, tops: Sequence[Tensor], operator: Tensor) -> Tensor:
        """The lattice to the left of the last column, with an operator Q: (z, r, R, y)."""
        env, (up, _, height) = self.env, self._frame
        half = env.edges[self._site(0, height), up + 3]
        for x, top in enumerate(tops):
            site = self._site(x, height)
            bottom = env.edges[site, up + 2] if x else env.edge_and_corner(site, up + 3)
            half = closed_below(half, top, self._double(site, up, None if x else operator), bottom)
        return half


def _low_rank(matrix: Tensor, rank: int) -> tuple[Tensor, Tensor]:
    """An isometry, and what it multiplies to give the matrix up to its scale (Halko et al.)."""
    start = np.random.default_rng(0).standard_normal((matrix.shape[1], min(rank, *matrix.shape)))
    basis = orthonormal(matrix @ start.astype(matrix.dtype))
    basis = orthonormal(matrix @ orthonormal(adjoint(adjoint(basis) @ matrix)))
    u, values, v = svd(in_double(adjoint(basis) @ matrix))
    kept = values > _ROUNDING * values[0]
    return basis @ u[:, kept], values[kept, None] * v[kept] / norm(values)
