"""The norm network of a complex state in real numbers, which need a quarter of the arithmetic.

Exchanging ket and bra conjugates that network. So on each bond (ket, bra) it holds a Hermitian
matrix H, and the unitary map H ↦ Re H − Im H makes it real. The χ bonds are real already.
"""

import numpy as np

from ipepsrun._core.ctmrg.projectors import Cut
from ipepsrun._core.tensors import Tensor


def real_quadrant(quadrant: Tensor) -> Tensor:
    """Both bonds of (d, D, x, r, R, y) mapped: one forwards, the other backwards."""
    real: Tensor = np.subtract(quadrant.real, quadrant.imag.swapaxes(3, 4), order="C")
    return real


def real_vectors(vectors: Tensor) -> Tensor:
    """The map on (ket, bra, χ, vector)."""
    real: Tensor = vectors.real - vectors.imag
    return real


def complex_cut(cut: Cut) -> Cut:
    """A cut between real quadrants, for the ket and the bra again."""
    return cut._replace(
        outgoing=_hermitian(cut.outgoing, ket=0),
        incoming=_hermitian(cut.incoming, ket=1).conj(),
        subspace=_hermitian(cut.subspace, ket=0),
    )


def _hermitian(real: Tensor, ket: int) -> Tensor:
    return (0.5 - 0.5j) * real + (0.5 + 0.5j) * real.swapaxes(ket, ket + 1)
