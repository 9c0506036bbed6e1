"""Products of tensors that turn into their conjugates when all kets and bras are exchanged.

With P as that exchange and U = (1 + iP)/√2, the matrix U M U† = Re M − Im PM is real. So the
product needs a quarter of the arithmetic.
"""

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.base.threads import shared_product

_LARGE = 2e6  # multiplications, from which on the real form gains more than it costs


def hermitian_product(first: Tensor, second: Tensor) -> Tensor:
    """(…, a, A) with (…, b, B), summed over their equal leading legs: (a, A, b, B)."""
    shape = first.shape[-2:] + second.shape[-2:]
    is_complex = np.iscomplexobj(first) and np.iscomplexobj(second)
    in_real_form = is_complex and first.size * shape[2] * shape[3] > _LARGE
    if in_real_form:
        first = first.real - first.imag.swapaxes(-1, -2)
        second = second.real + second.imag.swapaxes(-1, -2)
    rows, columns = first.reshape(-1, shape[0] * shape[1]), second.reshape(-1, shape[2] * shape[3])
    product = shared_product(rows.T, columns).reshape(shape)
    if not in_real_form:
        return product
    result = np.empty(shape, complex)
    np.add(product, product.transpose(1, 0, 3, 2), out=result.real)
    np.subtract(product.swapaxes(2, 3), product.swapaxes(0, 1), out=result.imag)
    result /= 2
    return result
