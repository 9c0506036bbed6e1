"""Products of tensors that turn into their conjugates when all kets and bras are exchanged.

With P as that exchange and U = (1 + iP)/√2, the matrix U M U† = Re M − Im PM is real. So the
product needs a quarter of the arithmetic.
"""

from functools import cached_property

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.base.threads import shared_product

_LARGE = 2e6  # multiplications, from which on the real form gains more than it costs


class HermitianFactor:
    """A tensor (…, a, A) that is the first factor of one product, or of many."""

    def __init__(self, tensor: Tensor) -> None:
        self._tensor, self._size = tensor, tensor.shape[-2] * tensor.shape[-1]

    def times(self, second: Tensor) -> Tensor:
        """With (…, b, B), summed over their equal leading legs: (a, A, b, B)."""
        first, columns = self._tensor, second.shape[-2] * second.shape[-1]
        shape = first.shape[-2:] + second.shape[-2:]
        if not (
            np.iscomplexobj(first) and np.iscomplexobj(second) and first.size * columns > _LARGE
        ):
            return shared_product(self._plain.T, second.reshape(-1, columns)).reshape(shape)
        real = np.add(second.real, second.imag.swapaxes(-1, -2), order="C")
        product = shared_product(self._real.T, real.reshape(-1, columns)).reshape(shape)
        product /= 2
        result = np.empty(shape, np.result_type(first, second))
        np.add(product, product.transpose(1, 0, 3, 2), out=result.real)
        np.subtract(product.swapaxes(2, 3), product.swapaxes(0, 1), out=result.imag)
        return result

    @cached_property
    def _plain(self) -> Tensor:
        return self._tensor.reshape(-1, self._size)

    @cached_property
    def _real(self) -> Tensor:
        real: Tensor = np.subtract(self._tensor.real, self._tensor.imag.swapaxes(-1, -2), order="C")
        return real.reshape(-1, self._size)


def hermitian_product(first: Tensor, second: Tensor) -> Tensor:
    return HermitianFactor(first).times(second)
