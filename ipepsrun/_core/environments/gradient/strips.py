"""The energy of pairs of sites, each in the smallest rectangle that holds it.

    C - E - E - E - C
    E - P - a - a - E       The lattice is turned so that P is in the first column and Q in the
    E - a - a - Q - E       last. The rectangle is contracted exactly, one column after the other.
    C - E - E - E - C

A pair term is Σ_m P_m ⊗ Q_m. The leg m runs over these, after the identity at m = 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.deadline import require_time_left
from ipepsrun._core.base.linalg import svd
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.gradient.layers import DoubleLayer, Frame
from ipepsrun._core.environments.gradient.traced import contract, transposed
from ipepsrun._core.geometry.unit_cell import STEPS, Pair


class PairTerm(NamedTuple):
    pair: Pair
    firsts: Tensor  # (m, bra, ket)
    seconds: Tensor

    @classmethod
    def of(cls, pair: Pair, matrix: Tensor) -> "PairTerm":
        dim = round(len(matrix) ** 0.5)
        left, values, right = svd(matrix.reshape((dim,) * 4).swapaxes(1, 2).reshape(dim**2, -1))
        kept = values > 1e-14 * values[0]
        factors = (left[:, kept] * values[kept]).T, right[kept]
        first, second = (np.vstack([np.eye(dim).ravel(), f]).reshape(-1, dim, dim) for f in factors)
        return cls(pair, first, second)


def energy(frame: Frame, layer: DoubleLayer, terms: Sequence[PairTerm]) -> Tensor:
    """The sum of their values. It is complex if the tensors are."""
    total: Tensor = np.zeros(())
    for term in terms:
        require_time_left()
        values = _values(frame, layer, term)
        total = total + values[1:].sum() / values[0]
    return total


def _values(frame: Frame, layer: DoubleLayer, term: PairTerm) -> Tensor:
    """For each m, the network with P_m and Q_m."""
    along = [int(np.dot(term.pair.offset, step)) for step in STEPS]
    up = max(range(4), key=lambda k: along[(k + 1) % 4])
    width, drop = along[(up + 1) % 4], along[up - 2]
    row_of_p, row_of_q = max(-drop, 0), max(drop, 0)

    def column(x: int) -> list[int]:
        steps = (
            np.multiply(x, STEPS[(up + 1) % 4]) + np.multiply(y - row_of_p, STEPS[up - 2])
            for y in range(abs(drop) + 1)
        )
        return [layer.cell.partner(Pair(term.pair.site, (int(a), int(b)))) for a, b in steps]

    left = _half(frame, layer, column(0), up, row_of_p, term.firsts)
    for x in range(1, width):
        left = _with_column(left, frame, layer, column(x), up)
    right = _half(frame, layer, column(width)[::-1], up + 2, abs(drop) - row_of_q, term.seconds)
    bonds = range(2, left.ndim - 1)
    right = transposed(right, 0, right.ndim - 1, *reversed(bonds), 1)
    return (left * right).reshape(len(term.firsts), -1).sum(axis=1)  # type: ignore[no-any-return]


def _half(
    frame: Frame, layer: DoubleLayer, sites: list[int], up: int, row: int, operators: Tensor
) -> Tensor:
    """The left half of the lattice, which ends in a column of sites: (m, y, r₀, r₁, …, z)."""
    last = sites[-1]
    if row:  # the operators are on the last site, so start there
        upper = _column_from_the_top(frame, layer, sites[:-1], up, None)
        site = layer.with_operators(last, up + 3, operators)
        lower = contract("zxdl,mlurd->mzrxu", frame.angle((last, up + 3)), site)
        shape = upper.shape[1:-2]
        flat = contract("wxu,mzrxu->mwrz", upper.reshape(-1, *upper.shape[-2:]), lower)
        return flat.reshape(len(operators), *shape, *flat.shape[2:])
    if len(sites) == 1:
        upper = _column_from_the_top(frame, layer, sites, up, operators)
        return contract("myrxd,zdx->myrz", upper, frame.arm((last, up + 3)))
    upper = _column_from_the_top(frame, layer, sites[:-1], up, operators)
    lower = contract("zxdl,lurd->xurz", frame.angle((last, up + 3)), layer.site(last, up + 3))
    flat = contract("wxu,xurz->wrz", upper.reshape(-1, *upper.shape[-2:]), lower)
    return flat.reshape(*upper.shape[:-2], *flat.shape[1:])


def _column_from_the_top(
    frame: Frame, layer: DoubleLayer, sites: list[int], up: int, operators: Tensor | None
) -> Tensor:
    """The upper left corner, down to the last of these sites: (m, y, r₀, r₁, …, x, d)."""
    if operators is None:
        plain = layer.site(sites[0], up)
        site = plain.reshape(1, *plain.shape)
    else:
        site = layer.with_operators(sites[0], up, operators)
    block = contract("xylu,murdl->myrxd", frame.angle((sites[0], up)), site)
    for each in sites[1:]:
        flat = contract(
            "wau,xla->wxlu", block.reshape(-1, *block.shape[-2:]), frame.edges[each, up + 3]
        )
        flat = contract("wxlu,urdl->wrxd", flat, layer.site(each, up))
        block = flat.reshape(*block.shape[:-2], *flat.shape[1:])
    return block


def _with_column(
    half: Tensor, frame: Frame, layer: DoubleLayer, sites: list[int], up: int
) -> Tensor:
    """A left half with one more column. The bond d runs down the column, just before its r."""
    count, shape = len(half), half.shape
    block = contract("maw,auy->myuw", half.reshape(count, shape[1], -1), frame.edges[sites[0], up])
    done = [count, block.shape[1]]
    for left, site in zip(shape[2:-1], sites, strict=True):
        block = block.reshape(int(np.prod(done)), block.shape[-2], left, -1)
        block = contract("vulw,urdl->vrdw", block, layer.site(site, up))
        done.append(block.shape[1])
    block = contract("vrdx,zdx->vrz", block, frame.edges[sites[-1], up + 2])
    return block.reshape(*done, -1)
