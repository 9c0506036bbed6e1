"""Matrix factorisations that either succeed or say why not."""

from contextlib import suppress

import numpy as np
import scipy.linalg

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.tensors import Tensor, adjoint, hermitian_part, resized


def require_finite(tensor: Tensor, name: str) -> None:
    if not np.isfinite(tensor).all():
        raise BreakdownError(f"NaN or infinity in {name}; try a larger D or a shorter step")


def svd(matrix: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Thin SVD by LAPACK's fast driver or, if that fails, by its robust one."""
    require_finite(matrix, "a matrix to be factorised")
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        if np.isfinite(values[0] + left.sum() + right.sum()):
            return left, values, right
    except np.linalg.LinAlgError:
        pass
    left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, values, right


def singular_values(matrix: Tensor) -> Tensor:
    """The singular values without their vectors, at a third of the cost of an SVD."""
    require_finite(matrix, "a matrix to be factorised")
    with suppress(np.linalg.LinAlgError):
        values: Tensor = np.linalg.svd(matrix, compute_uv=False)
        if np.isfinite(values[0]):
            return values
    return svd(matrix)[1]


def leading_svd(matrix: Tensor, rank: int) -> tuple[Tensor, Tensor, Tensor]:
    """At least `rank` singular triples, if it has as many; those of a large one by sampling."""
    if min(matrix.shape) <= 4 * rank:
        return svd(matrix)
    columns = matrix @ np.random.default_rng(0).standard_normal((matrix.shape[1], 2 * rank))
    for _ in range(2):
        columns = matrix @ orthonormal(adjoint(adjoint(orthonormal(columns)) @ matrix))
    basis = orthonormal(columns)
    left, values, right = svd(adjoint(basis) @ matrix)
    return basis @ left, values, right


def broadened_inverse(matrix: Tensor, broadening: float) -> Tensor:
    """The pseudoinverse, in which a relative singular value s counts as s/(s² + broadening²)."""
    left, values, right = svd(matrix)
    inverses = values / (values**2 + (broadening * values[0]) ** 2)
    inverse: Tensor = (adjoint(right) * inverses) @ adjoint(left)
    return inverse


def eigh(matrix: Tensor) -> tuple[Tensor, Tensor]:
    """Rising eigenvalues and the eigenvectors of the Hermitian part."""
    require_finite(matrix, "a metric")
    try:
        values, vectors = np.linalg.eigh(hermitian_part(matrix))
    except np.linalg.LinAlgError:
        values, vectors = scipy.linalg.eigh(hermitian_part(matrix), driver="ev")
    return values, vectors


def orthonormal(columns: Tensor) -> Tensor:
    """An orthonormal basis whose first n columns span the first n given ones."""
    return np.linalg.qr(columns)[0]


def procrustes(overlap: Tensor) -> Tensor:
    """The unitary W that brings `new @ W` closest to `old`, given `overlap` = new† old.

    `old` may have any number of columns: the leading ones are matched.
    """
    left, _, right = svd(resized(overlap, (len(overlap), len(overlap))))
    rotation: Tensor = left @ right
    return rotation


def damped_cholesky(metric: Tensor, damping: float) -> Tensor:
    """L with L L† = the Hermitian part + `damping`, or more if that is not positive."""
    require_finite(metric, "a metric")
    metric, damping = hermitian_part(metric), max(damping, 1e-13 * abs(metric).max(), 1e-300)
    identity = np.eye(len(metric))
    with suppress(np.linalg.LinAlgError):
        return np.linalg.cholesky(metric + damping * identity)
    lowest = np.linalg.eigvalsh(metric)[0]
    return np.linalg.cholesky(metric + 3 * max(damping, abs(lowest)) * identity)


def takagi(matrix: Tensor) -> tuple[Tensor, Tensor]:
    """U and s with U diag(s) Uᵀ = the symmetric part, by falling size of s.

    U is real if the matrix is, and s may then be negative.
    """
    matrix = (matrix + matrix.T) / 2
    if np.isrealobj(matrix):
        values, vectors = eigh(matrix)
        order = np.argsort(-abs(values))
        return vectors[:, order], values[order]
    size, (real, imaginary) = len(matrix), (matrix.real, matrix.imag)
    values, vectors = eigh(np.vstack([np.hstack([real, imaginary]), np.hstack([imaginary, -real])]))
    leading = vectors[:, : size - 1 : -1]
    return leading[:size] + 1j * leading[size:], abs(values[: size - 1 : -1])


def exponential(generator: Tensor, factor: complex) -> Tensor:
    """exp(factor × generator) of a Hermitian generator; real if both are."""
    values, vectors = eigh(generator)
    result: Tensor = (vectors * np.exp(factor * values)) @ adjoint(vectors)
    return result
