"""The projectors that cut one enlarged bond back to χ, by warm-started subspace iteration."""

from math import prod
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import orthonormal, procrustes, svd
from ipepsrun._core.base.tensors import Tensor, adjoint, in_single, resized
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
    discarded: float  # the largest dropped weight, (s/s₀)²
    cutoff: float  # smaller weights than this are rounding noise


def find_projectors(
    before: Tensor, after: Tensor, projector: Tensor, subspace: Tensor, chi: int
) -> Projectors:
    """Cut the bond between two quadrants L and R that make up half of the lattice.

    With L R ≈ U s V†, the projectors are R V / √s and U† L / √s. The product is never formed.
    `projector` and `subspace` are those of the previous iteration.

    The other half is left open. Under unitary gates its loops cancel those of this half, so that
    the whole lattice would give no weight to states that every inserted operator needs.

    A missing bond at the far end of one quadrant bounds the rank of L R by the present χ, which
    then could never grow. The adjoint of the other quadrant takes the place of such a one.
    """
    near, far, cutoff = after.shape[:3], after.shape[3:], _CUTOFF[np.finfo(after.dtype).bits // 8]
    first, second = before.reshape(-1, prod(near)), after.reshape(prod(near), -1)
    own, is_closed = first, (before.shape[:2] == (1, 1), far[:2] == (1, 1))
    if is_closed == (True, False):
        first = adjoint(second)
    elif is_closed == (False, True):
        second, far = adjoint(first), before.shape[:3]
    width = min(max(projector.shape[-1], near[2]) * 2, chi) + SPARE_VECTORS
    vectors, iterations = _starting_vectors(subspace, far, min(width, len(first), *second.shape))
    for _ in range(iterations):
        right = product_with(second, vectors)
        whole = product_with(first, right)
        left = product_with(first.T, orthonormal(whole).conj()).T
        u, values, v = svd(left @ right)  # in double precision, so the projectors fit each other
        left = adjoint(u) @ left
        vectors = orthonormal(product_with(second.T, left.T).conj())
    if not values[0] > 0:
        raise BreakdownError(
            "the norm of the state vanished in CTMRG; try a larger D or a shorter step"
        )
    weights = (values / values[0]) ** 2
    rank = min(chi, int(np.count_nonzero(weights > cutoff)))
    rank = _between_multiplets(weights, rank, projector.shape[-1])

    kept, scale = adjoint(v[:rank]), values[:rank] ** -0.5
    # Stay in the previous gauge, in which the subspaces of the other cuts are written.
    previous = resized(projector, (*near, rank)).reshape(-1, rank)
    rotation = procrustes(adjoint(right @ kept) @ previous)
    into = (kept * scale) @ rotation
    return Projectors(
        (right @ into).reshape(*near, rank),
        (adjoint(rotation) @ (scale[:, None] * left[:rank])).reshape(rank, *near),
        (whole if own is first else product_with(own, right)) @ into,
        vectors.reshape(*far, -1),
        float(weights[rank:].max(initial=0)),
        cutoff,
    )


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


def _starting_vectors(subspace: Tensor, legs: tuple[int, ...], width: int) -> tuple[Tensor, int]:
    """`width` orthonormal vectors on `legs`, and how many iterations they need."""
    known = min(subspace.shape[-1], width)
    vectors = resized(subspace, (*legs, known)).reshape(prod(legs), known)
    if known < width:
        fresh = np.random.default_rng(0).standard_normal((len(vectors), width - known))
        return orthonormal(np.hstack([vectors, fresh])), _FRESH_ITERATIONS
    was_cut = any(new < old for new, old in zip(legs, subspace.shape, strict=False))
    return orthonormal(vectors) if was_cut else vectors, 1
