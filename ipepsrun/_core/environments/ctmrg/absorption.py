"""The hot loop: a site put into the angle of two tensors, a few rows at a time.

      .---b--- top ---- y      left:   (x, l, L, b)
      |         ‖uU            top:    (b, u, U, y)
    left ==lL= site === rR     block:  (x, d, D, R, r, y)
      |         ‖
      x         dD

The whole result has χ²D⁴ entries. Each function here uses up a block while it is in the cache.
"""

from collections.abc import Callable, Iterator
from math import prod
from typing import NamedTuple, TypeVar

import numpy as np

from ipepsrun._core.base.tensors import Tensor, in_double, in_single
from ipepsrun._core.base.threads import in_two_halves
from ipepsrun._core.environments.ctmrg.real_form import paired, unpaired, write_real_rows
from ipepsrun._core.environments.ctmrg.small_chi import closed_on_three_sides, open_rows

_Part = TypeVar("_Part")
_Blocks = Iterator[tuple[slice, Tensor]]

_CACHE_BYTES = 1 << 19
# Multiplications, from which on a shortcut gains more than it costs.
_LARGE = 3e5  # for those of `DoubleSite`
_LARGE_FOR_LOOPS = 3e7  # for those of `small_chi`, which make many small products


class DoubleSite(NamedTuple):
    """A ket and a conjugated bra, each (physical, up, right, down, left)."""

    ket: Tensor
    bra: Tensor
    hermitian: bool = False  # exchanging them conjugates the site, and the tensors around it too
    single: bool = False  # single precision will do

    def work(self, rows: int, columns: int) -> int:
        _, u, r, d, _ = self.ket.shape
        return int(rows * columns * self.bra.size * r * max(u, d) * 2)

    def is_wider_than(self, left: Tensor, top: Tensor) -> bool:
        """Whether its bonds exceed χ, so that another order of the contraction is cheaper."""
        chi = max(len(top), top.shape[-1])
        is_large = self.work(len(left), top.shape[-1]) > _LARGE_FOR_LOOPS
        return is_large and chi <= min(self.ket.shape[1:] + self.bra.shape[1:])

    def in_its_precision(self, *tensors: Tensor) -> list[Tensor]:
        return [in_single(tensor) if self.single else tensor for tensor in tensors]

    def suited_to(self, left: Tensor, top: Tensor) -> "DoubleSite":
        """Without the shortcuts, where they would not pay."""
        large = self.work(len(left), top.shape[-1]) > _LARGE
        pairs = self.hermitian and large and np.iscomplexobj(self.ket)
        return self._replace(hermitian=pairs, single=self.single and large)


def quadrant(left: Tensor, top: Tensor, site: DoubleSite) -> Tensor:
    """The whole result, (d, D, x, r, R, y); in real form if the site is Hermitian."""
    real = site.hermitian and np.iscomplexobj(site.ket)
    site = site.suited_to(left, top)
    (_, _, r, d, _), (_, _, R, D, _) = site.ket.shape, site.bra.shape
    dtype = np.dtype(float) if real else np.result_type(left, top, site.ket, site.bra)
    dtype = in_single(np.ones(1, dtype)).dtype if site.single else dtype
    result = np.empty((d, D, len(left), r, R, top.shape[-1]), dtype)
    by_row = result.transpose(2, 0, 1, 4, 3, 5)

    def store(blocks: _Blocks) -> None:
        for rows, block in blocks:
            if site.hermitian:
                write_real_rows(block, by_row[2 * rows.start : 2 * rows.stop])
            elif real:
                np.subtract(block.real, block.imag.swapaxes(3, 4), out=by_row[rows])
            else:
                by_row[rows] = block

    _in_two_parts(store, paired(left, 0) / 2 if site.hermitian else left, top, site)
    return result


def as_matrix(corner: Tensor) -> Tensor:
    """An enlarged corner as (d D x, r R y)."""
    return corner.reshape(prod(corner.shape[:3]), -1)


def closed_right(left: Tensor, top: Tensor, site: DoubleSite, right: Tensor) -> Tensor:
    """With `right`, (r, R, y, c), on the right: (x, d, D, c)."""
    site = site.suited_to(left, top)
    if site.is_wider_than(left, top):
        return _closed_at_small_chi(left, top, site, right)
    (matrix,) = site.in_its_precision(right.swapaxes(0, 1).reshape(-1, right.shape[-1]))

    def close(blocks: _Blocks) -> list[Tensor]:
        return [
            (block.reshape(-1, len(matrix)) @ matrix).reshape(*block.shape[:3], -1)
            for _, block in blocks
        ]

    parts = _in_two_parts(close, paired(left, 0) if site.hermitian else left, top, site)
    result = in_double(np.concatenate([piece for part in parts for piece in part]))
    return unpaired(result, 0, len(left)) if site.hermitian else result


def closed_below(left: Tensor, top: Tensor, site: DoubleSite, bottom: Tensor) -> Tensor:
    """With `bottom`, (z, d, D, x), below: (z, r, R, y)."""
    site = site.suited_to(left, top)
    if site.is_wider_than(left, top):  # it is `closed_right`, turned by a quarter
        ket, bra = (layer.transpose(0, 4, 1, 2, 3) for layer in site[:2])
        turned = site._replace(ket=ket, bra=bra)
        return _closed_at_small_chi(bottom, left, turned, top.transpose(1, 2, 0, 3))
    (by_row,) = site.in_its_precision(bottom.transpose(0, 3, 1, 2))

    def close(blocks: _Blocks) -> Tensor:
        total = None
        for rows, block in blocks:
            matrix = by_row[:, rows].reshape(len(bottom), -1)
            term = (matrix @ block.reshape(matrix.shape[1], -1)).reshape(-1, *block.shape[3:])
            total = term if total is None else np.add(total, term, out=total)
        assert total is not None
        return in_double(total)

    parts = _in_two_parts(close, left, paired(top, 3) if site.hermitian else top, site)
    result = sum(parts[1:], start=parts[0]).swapaxes(1, 2)
    return unpaired(result, 3, top.shape[-1]) if site.hermitian else result


def _closed_at_small_chi(left: Tensor, top: Tensor, site: DoubleSite, right: Tensor) -> Tensor:
    rows = paired(left, 0) if site.hermitian else left
    result = closed_on_three_sides(*site.in_its_precision(rows, top, site.ket, site.bra, right))
    return unpaired(in_double(result), 0, len(left)) if site.hermitian else in_double(result)


def _in_two_parts(
    use: Callable[[_Blocks], _Part], left: Tensor, top: Tensor, site: DoubleSite
) -> list[_Part]:
    """Ket first and then bra. Each product is written in the order that the next one needs."""
    (p, u, r, d, l), (_, U, R, D, L) = site.ket.shape, site.bra.shape  # noqa: E741
    x, b, y = len(left), len(top), top.shape[-1]
    if site.is_wider_than(left, top):
        rows_of = open_rows(*site.in_its_precision(left, top, site.ket, site.bra))
        return in_two_halves(lambda rows: use(rows_of(rows)), range(x), site.work(x, y))
    left, top, ket, bra = site.in_its_precision(
        left.swapaxes(1, 2).reshape(x, L * l, b),
        top.reshape(b, u * U * y),
        site.ket.transpose(3, 2, 0, 4, 1).reshape(d * r * p, l * u),
        site.bra.transpose(3, 2, 0, 4, 1).reshape(D * R, p * L * U),
    )
    dtype = np.result_type(left, top, ket, bra)
    chunk = max(_CACHE_BYTES // (d * r * p * L * U * y * dtype.itemsize), 1)

    def blocks(firsts: range) -> _Blocks:
        for first in firsts:
            rows = slice(first, first + chunk)
            angle = (left[rows].reshape(-1, b) @ top).reshape(-1, L, l * u, U * y)
            with_ket = np.empty((len(angle), d * r * p, L, U * y), dtype)
            np.matmul(ket, angle, out=with_ket.swapaxes(1, 2))
            block = np.empty((len(angle), d, D * R, r, y), dtype)
            np.matmul(bra, with_ket.reshape(-1, d, r, p * L * U, y), out=block.swapaxes(2, 3))
            yield rows, block.reshape(-1, d, D, R, r, y)

    return in_two_halves(lambda firsts: use(blocks(firsts)), range(0, x, chunk), site.work(x, y))
