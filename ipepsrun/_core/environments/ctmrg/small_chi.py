"""A site absorbed in the order that is cheapest where χ is below D, as in most thermal states.

Joining the two edges first makes the ket cost χ²D⁶. Here the ket meets them one after the other,
which costs χ³D⁵. The legs are those of `absorption`:

    left: (x, l, L, b)    top: (b, u, U, y)    ket: (p, u, r, d, l)    bra: (p, U, R, D, L)
"""

from collections.abc import Callable, Iterator

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.base.threads import in_two_halves


def open_rows(
    left: Tensor, top: Tensor, ket: Tensor, bra: Tensor
) -> Callable[[range], Iterator[tuple[slice, Tensor]]]:
    """What makes any rows of the enlarged corner, one at a time: (x, d, D, R, r, y)."""
    (p, u, r, d, l), (_, U, R, D, L) = ket.shape, bra.shape  # noqa: E741
    b, y = len(top), top.shape[-1]
    lefts = np.ascontiguousarray(left.transpose(0, 2, 3, 1))  # (x, L, b, l)
    kets = ket.transpose(0, 4, 1, 3, 2).reshape(p, l, u * d * r)
    tops = top.reshape(b * u, U * y).T
    bras = bra.transpose(3, 2, 4, 0, 1).reshape(D * R, L * p * U)

    def rows(wanted: range) -> Iterator[tuple[slice, Tensor]]:
        with_ket = np.empty((L, p, U * y, d * r), np.result_type(left, top, ket))
        for x in wanted:
            for edge, part in zip(lefts[x], with_ket, strict=True):
                np.matmul(tops, (edge @ kets).reshape(p, b * u, d * r), out=part)
            block = (bras @ with_ket.reshape(L * p * U, -1)).reshape(1, D, R, y, d, r)
            yield slice(x, x + 1), block.transpose(0, 4, 1, 2, 5, 3)

    return rows


def closed_on_three_sides(
    left: Tensor, top: Tensor, ket: Tensor, bra: Tensor, right: Tensor
) -> Tensor:
    """With `right`, (r, R, y, c): (x, d, D, c). The bra meets that edge alone, and never costs D⁶.

    It goes through the states of L and p one by one, so that each product stays in the cache.
    """
    (p, u, r, d, l), (_, U, _, D, L) = ket.shape, bra.shape  # noqa: E741
    x, b, (_, R, y, c) = len(left), len(top), right.shape
    lefts = left.transpose(2, 0, 3, 1).reshape(L, x * b, l)
    kets = ket.transpose(0, 4, 1, 3, 2).reshape(p, l, u * d * r)
    tops = top.swapaxes(2, 3).reshape(b * u, y * U)
    rights = right.transpose(3, 0, 2, 1).reshape(c, 1, r * y, R)
    bras = np.ascontiguousarray(bra.transpose(4, 0, 3, 2, 1))  # (L, p, D, R, U)

    def term(state: int, spin: int) -> Tensor:
        with_ket = (lefts[state] @ kets[spin]).reshape(x, b * u, d * r).swapaxes(1, 2) @ tops
        with_bra = rights @ bras[state, spin]  # both end in (r, y, U)
        product: Tensor = with_ket.reshape(x * d, -1) @ with_bra.reshape(c * D, -1).T
        return product

    def summed(states: range) -> Tensor:
        total: Tensor = np.sum([term(state, spin) for state in states for spin in range(p)], axis=0)
        return total

    parts = in_two_halves(summed, range(L), x * y * (b + c) * bra.size * d)
    return sum(parts[1:], start=parts[0]).reshape(x, d, c, D).swapaxes(2, 3)
