"""The norm network of a complex state in real numbers, which need a quarter of the arithmetic.

Exchanging ket and bra conjugates that network. So on each bond (ket, bra) it holds a Hermitian
matrix H, and the unitary map H ↦ Re H − Im H makes it real. The χ bonds are real already.

Where the complex form is needed, two Hermitian tensors go through a contraction as one, H₁ + iH₂.
"""

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.projectors import Projectors


def paired(tensor: Tensor, leg: int) -> Tensor:
    """Half as many states of one χ leg, each holding two."""
    by_state = np.moveaxis(tensor, leg, 0)
    pairs = by_state[::2].astype(complex)
    pairs[: len(by_state) // 2] += 1j * by_state[1::2]
    return np.moveaxis(pairs, 0, leg)


def unpaired(tensor: Tensor, leg: int, size: int) -> Tensor:
    """The inverse of `paired`, for (χ, ket, bra, χ)."""
    conjugate = tensor.swapaxes(1, 2).conj()
    both = np.stack([(tensor + conjugate) / 2, (tensor - conjugate) / 2j], axis=leg + 1)
    return both.reshape(*tensor.shape[:leg], -1, *tensor.shape[leg + 1 :]).take(range(size), leg)


def write_real_rows(block: Tensor, rows: Tensor) -> None:
    """Twice the real form of paired rows (x, d, D, R, r, y): one bond forwards, one backwards."""
    block = block - 1j * block.swapaxes(1, 2)
    swapped, count = block.swapaxes(3, 4), len(rows) // 2
    np.subtract(block.real, swapped.imag, out=rows[::2])
    np.add(block.imag[:count], swapped.real[:count], out=rows[1::2])


def real_vectors(vectors: Tensor) -> Tensor:
    """The map on (ket, bra, χ, vector)."""
    real: Tensor = vectors.real - vectors.imag
    return real


def complex_projectors(cut: Projectors) -> Projectors:
    """A cut between real quadrants, for the ket and the bra again."""
    return cut._replace(
        outgoing=complex_form(cut.outgoing, ket=0),
        incoming=complex_form(cut.incoming, ket=1).conj(),
        subspace=complex_form(cut.subspace, ket=0),
    )


def complex_form(real: Tensor, ket: int) -> Tensor:
    """The inverse of the map, on the leg `ket` and the one after it."""
    return (0.5 - 0.5j) * real + (0.5 + 0.5j) * real.swapaxes(ket, ket + 1)
