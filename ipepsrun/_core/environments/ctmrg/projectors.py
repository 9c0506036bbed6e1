"""The projectors that cut one enlarged bond back to χ, by warm-started subspace iteration."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import orthonormal, procrustes, svd
from ipepsrun._core.base.tensors import Tensor, adjoint, in_single, norm, resized
from ipepsrun._core.base.threads import shared_product

SPARE_VECTORS = 4  # carried beyond the kept ones, so that rising states are found
# By the bytes of a real number: weights below this are rounding noise.
_CUTOFF = {8: 1e-14, 4: 1e-12}
_MULTIPLET = 0.95  # a weight above this share of the one before belongs to the same multiplet
_FRESH_ITERATIONS = 3  # for a subspace that has just been given random vectors


class Projectors(NamedTuple):
    """`outgoing @ incoming` stands in for the identity on an enlarged bond."""

    outgoing: Tensor  # (ket, bra, χ, new χ), for the tensors before the cut
    incoming: Tensor  # (new χ, ket, bra, χ), for the tensors after it
    half_corner: Tensor  # the quadrant before the cut times `outgoing`, as a matrix
    subspace: Tensor
    discarded: float  # the largest dropped weight: s/s₀ of four quadrants, or its square of two
    cutoff: float  # smaller weights than this are rounding noise


def find_projectors(
    quadrants: Sequence[Tensor], projector: Tensor, subspace: Tensor, chi: int
) -> Projectors:
    """Cut the bond in the middle of a row of two or four quadrants, between the parts L and R.

    With L R ≈ U s V†, the projectors are R V / √s and U† L / √s. The product is never formed.
    `projector` and `subspace` are those of the previous iteration.

    Four quadrants fill the lattice, and are best for the value of the network itself. But under
    unitary gates the loops of its two halves cancel, so that they give no weight to states that
    every inserted operator needs. Two quadrants leave the other half open, and keep those.
    """
    middle = len(quadrants) // 2
    matrices = [quadrant.reshape(prod(quadrant.shape[:3]), -1) for quadrant in quadrants]
    before, after, near = matrices[:middle], matrices[middle:], quadrants[middle].shape[:3]
    far, cutoff = quadrants[-1].shape[3:], _CUTOFF[np.finfo(matrices[0].dtype).bits // 8]
    width = min(max(projector.shape[-1], near[2]) * 2, chi) + SPARE_VECTORS
    width = min(width, *(min(matrix.shape) for matrix in matrices))
    vectors, iterations = _starting_vectors(subspace, far, width)
    for _ in range(iterations):
        right = _times(after, vectors)
        whole = product_with(before[-1], right)
        left = _transposed_times(before, orthonormal(_times(before[:-1], whole)).conj()).T
        u, values, v = svd(left @ right)  # in double precision, so the projectors fit each other
        left = adjoint(u) @ left
        vectors = orthonormal(_transposed_times(after, left.T).conj())
    if not values[0] > 0:
        raise BreakdownError(
            "the norm of the state vanished in CTMRG; try a larger D or a shorter step"
        )
    weights = (values / values[0]) ** (2 // middle)
    rank = min(chi, int(np.count_nonzero(weights > cutoff)))
    rank = _between_multiplets(weights, rank, projector.shape[-1])

    kept, scale = adjoint(v[:rank]), values[:rank] ** -0.5
    outgoing, incoming = right @ (kept * scale), scale[:, None] * left[:rank]
    half_corner, discarded = whole @ (kept * scale), float(weights[rank:].max(initial=0))
    closed_ends = quadrants[0].shape[:2] == (1, 1), far[:2] == (1, 1)
    if middle == 1 and sum(closed_ends) == 1 and discarded <= cutoff:
        if closed_ends[0]:
            outgoing, incoming, discarded = _with_seeds(after[0], outgoing, incoming, chi)
        else:
            rows, columns, discarded = _with_seeds(before[0].T, incoming.T, outgoing.T, chi)
            outgoing, incoming = columns.T, rows.T
        half_corner, rank = product_with(before[0], outgoing), len(incoming)

    # Stay in the previous gauge, in which the subspaces of the other cuts are written.
    previous = resized(projector, (*near, rank)).reshape(-1, rank)
    rotation = procrustes(incoming @ previous)
    return Projectors(
        (outgoing @ rotation).reshape(*near, rank),
        (adjoint(rotation) @ incoming).reshape(rank, *near),
        half_corner @ rotation,
        vectors.reshape(*far, -1),
        discarded,
        cutoff,
    )


def _with_seeds(
    quadrant: Tensor, columns: Tensor, rows: Tensor, chi: int
) -> tuple[Tensor, Tensor, float]:
    """The projectors with the leading states of one quadrant in their spare room, and what is left.

    A missing bond at the far end of the other quadrant bounds the rank of L R by the present χ. An
    environment that starts at χ = 1 would then never find a loop that runs around missing bonds.
    """

    def beyond_the_cut(vectors: Tensor) -> Tensor:
        image = product_with(quadrant, vectors)
        rest: Tensor = image - columns @ (rows @ image)
        return rest

    room = chi - len(rows)
    width = min(room + SPARE_VECTORS, *quadrant.shape)
    vectors = np.random.default_rng(0).standard_normal((quadrant.shape[1], width))
    vectors = orthonormal(product_with(quadrant.T, beyond_the_cut(vectors).conj()).conj())
    seeds, values, _ = svd(beyond_the_cut(vectors))
    weights = (values / norm(quadrant)) ** 4
    count = min(room, int(np.count_nonzero(weights > _CUTOFF[4])))
    seeds, size = seeds[:, :count], norm(columns[:, 0])
    duals = adjoint(seeds) - (adjoint(seeds) @ columns) @ rows
    left = float(weights[count:].max(initial=0))
    return np.hstack([columns, size * seeds]), np.vstack([rows, duals / size]), left


def _between_multiplets(weights: Tensor, rank: int, last_rank: int) -> int:
    """The largest rank, down to three quarters of this one, that keeps no part of a multiplet.

    Such a part would drift within its multiplet for ever. A multiplet that was dropped before must
    split twice as far to come back, so that the rank does not alternate.
    """
    for kept in range(rank, rank - rank // 4 - 1, -1):
        ratio = _MULTIPLET**2 if kept > last_rank >= rank - rank // 4 else _MULTIPLET
        if kept == len(weights) or weights[kept] <= ratio * weights[kept - 1]:
            return kept
    return rank


def product_with(matrix: Tensor, vectors: Tensor) -> Tensor:
    """At the precision of the matrix."""
    single = matrix.dtype.char in "fF"
    sizes = abs(vectors).max(axis=0) + 1e-300 if single else 1.0
    columns = in_single(vectors / sizes) if single else vectors
    product = shared_product(matrix, columns)
    return product * sizes if single else product


def _times(matrices: Sequence[Tensor], vectors: Tensor) -> Tensor:
    for matrix in reversed(matrices):
        vectors = product_with(matrix, vectors)
    return vectors


def _transposed_times(matrices: Sequence[Tensor], vectors: Tensor) -> Tensor:
    return _times([matrix.T for matrix in reversed(matrices)], vectors)


def _starting_vectors(subspace: Tensor, legs: tuple[int, ...], width: int) -> tuple[Tensor, int]:
    """`width` orthonormal vectors on `legs`, and how many iterations they need."""
    known = min(subspace.shape[-1], width)
    vectors = resized(subspace, (*legs, known)).reshape(prod(legs), known)
    if known < width:
        fresh = np.random.default_rng(0).standard_normal((len(vectors), width - known))
        return orthonormal(np.hstack([vectors, fresh])), _FRESH_ITERATIONS
    was_cut = any(new < old for new, old in zip(legs, subspace.shape, strict=False))
    return orthonormal(vectors) if was_cut else vectors, 1
