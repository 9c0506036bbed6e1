"""The projectors that cut one enlarged bond back to χ, by warm-started subspace iteration."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ipepsrun._core.errors import BreakdownError
from ipepsrun._core.linalg import orthonormal, procrustes, svd
from ipepsrun._core.tensors import Tensor, adjoint, resized

SPARE_VECTORS = 4  # carried beyond the kept ones, so that rising states are found
_CUTOFF = 1e-14  # singular values below this part of the largest are rounding noise
_FRESH_ITERATIONS = 3  # for a subspace that has just been given random vectors


class Cut(NamedTuple):
    """`outgoing @ incoming` stands in for the identity on an enlarged bond."""

    outgoing: Tensor  # (ket, bra, χ, new χ), for the tensors before the cut
    incoming: Tensor  # (new χ, ket, bra, χ), for the tensors after it
    half_corner: Tensor  # the quadrant before the cut times `outgoing`, as a matrix
    subspace: Tensor
    discarded: float  # the largest dropped singular value over the largest of all


def find_cut(quadrants: Sequence[Tensor], projector: Tensor, subspace: Tensor, chi: int) -> Cut:
    """Cut the bond between the second and the third of four quadrants that fill the lattice.

    With the halves L = q0 q1 and R = q2 q3, and L R ≈ U s V†, the projectors are R V / √s and
    U† L / √s. Neither the halves nor their product is formed. `projector` and `subspace` are
    those of the previous sweep.
    """
    q0, q1, q2, q3 = (q.reshape(prod(q.shape[:3]), -1) for q in quadrants)
    near, far = quadrants[2].shape[:3], quadrants[3].shape[3:]
    width = min(min(projector.shape[-1] * 2, chi) + SPARE_VECTORS, *map(len, (q0, q1, q2, q3)))
    vectors, iterations = _starting_vectors(subspace, far, width)
    for _ in range(iterations):
        right = q2 @ (q3 @ vectors)
        middle = q1 @ right
        u, values, v = svd(q0 @ middle)
        left = adjoint(u) @ q0 @ q1
        vectors = orthonormal(adjoint(left @ q2 @ q3))
    if not values[0] > 0:
        raise BreakdownError("the norm of the state vanished in CTMRG; try a smaller dtau")

    rank = min(chi, int(np.count_nonzero(values > _CUTOFF * values[0])))
    weights = values[:rank] ** -0.5
    mix = adjoint(v[:rank]) * weights
    incoming = weights[:, None] * left[:rank]
    # Stay in the previous gauge, in which the subspaces of the other cuts are written.
    previous = resized(projector, (*near, rank)).reshape(-1, rank)
    rotation = procrustes(v[:rank] @ (adjoint(right) @ previous))
    mix = mix @ rotation
    return Cut(
        (right @ mix).reshape(*near, rank),
        (adjoint(rotation) @ incoming).reshape(rank, *near),
        middle @ mix,
        vectors.reshape(*far, width),
        float(values[rank] / values[0]) if rank < width else 0.0,
    )


def _starting_vectors(subspace: Tensor, legs: tuple[int, ...], width: int) -> tuple[Tensor, int]:
    """`width` orthonormal vectors on `legs`, and how many iterations they need."""
    known = min(subspace.shape[-1], width)
    vectors = resized(subspace, (*legs, known)).reshape(prod(legs), known)
    if known < width:
        fresh = np.random.default_rng(0).standard_normal((len(vectors), width - known))
        return orthonormal(np.hstack([vectors, fresh])), _FRESH_ITERATIONS
    was_cut = any(new < old for new, old in zip(legs, subspace.shape, strict=False))
    return orthonormal(vectors) if was_cut else vectors, 1
