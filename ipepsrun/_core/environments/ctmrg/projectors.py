"""The projectors that cut one enlarged bond back to χ, by warm-started subspace iteration."""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.linalg import orthonormal, procrustes, svd
from ipepsrun._core.base.tensors import Tensor, adjoint, in_single, resized
from ipepsrun._core.base.threads import shared_product

SPARE_VECTORS = 4  # carried beyond the kept ones, so that rising states are found
# By the bytes of a real number: singular values below this part of the largest are rounding noise.
_CUTOFF = {8: 1e-14, 4: 1e-12}
_OBLIQUE = 1e3  # a state whose projector is larger than this may do harm
_FRESH_ITERATIONS = 3  # for a subspace that has just been given random vectors


class Projectors(NamedTuple):
    """`outgoing @ incoming` stands in for the identity on an enlarged bond."""

    outgoing: Tensor  # (ket, bra, χ, new χ), for the tensors before the cut
    incoming: Tensor  # (new χ, ket, bra, χ), for the tensors after it
    half_corner: Tensor  # the quadrant before the cut times `outgoing`, as a matrix
    subspace: Tensor
    discarded: float  # the largest dropped singular value over the largest of all
    cutoff: float  # smaller ones than this are rounding noise


class _Halves(NamedTuple):
    """L and R on the leading singular vectors of L R ≈ U s V†."""

    left: Tensor  # U† L
    right: Tensor  # R V
    middle: Tensor  # the last quadrant of L, times R V
    values: Tensor  # s
    weights: Tensor  # s over its largest, as it would be for four quadrants
    subspace: Tensor

    def cancel(self, rank: int) -> bool:
        """Whether a kept state is heavy in both halves, but all but cancels between them.

        Loops do so soon after a product state, as the gates are unitary. The projector of such a
        state is huge, and ruins the contraction wherever a site is put between the halves.
        """
        sizes = np.linalg.norm(self.left[:rank], axis=1)
        sizes = sizes * np.linalg.norm(self.right[:, :rank], axis=0)
        projectors = sizes / sizes[0] / self.weights[:rank]
        harm = self.weights[:rank] * projectors**2
        return bool(((projectors > _OBLIQUE) & (harm > 1 / _OBLIQUE)).any())


def find_projectors(
    quadrants: Sequence[Tensor], projector: Tensor, subspace: Tensor, chi: int
) -> Projectors:
    """Cut the bond between the second and the third of four quadrants that fill the lattice.

    With the halves L = q0 q1 and R = q2 q3, the projectors are R V / √s and U† L / √s. Neither the
    halves nor their product is formed. `projector` and `subspace` are those of the previous sweep.
    Where the halves are of no use, q1 and q2 alone take their place.
    """
    near, cutoff = quadrants[2].shape[:3], _CUTOFF[np.finfo(quadrants[2].dtype).bits // 8]
    width = min(max(projector.shape[-1], near[2]) * 2, chi) + SPARE_VECTORS
    kept_subspace = None
    for used in (quadrants, quadrants[1:3])[_faces_a_missing_bond(quadrants) :]:
        halves = _leading(used, subspace, width)
        rank = min(chi, int(np.count_nonzero(halves.weights > cutoff)))
        if not halves.cancel(rank):
            break
        subspace, kept_subspace = subspace[..., :0], halves.subspace

    scale = halves.values[:rank] ** -0.5
    outgoing, incoming = halves.right[:, :rank] * scale, scale[:, None] * halves.left[:rank]
    # Stay in the previous gauge, in which the subspaces of the other cuts are written.
    previous = resized(projector, (*near, rank)).reshape(-1, rank)
    rotation = procrustes(adjoint(outgoing / scale) @ previous)
    return Projectors(
        (outgoing @ rotation).reshape(*near, rank),
        (adjoint(rotation) @ incoming).reshape(rank, *near),
        (halves.middle[:, :rank] * scale) @ rotation,
        halves.subspace if kept_subspace is None else kept_subspace,
        float(halves.weights[rank:].max(initial=0)),
        cutoff,
    )


def _faces_a_missing_bond(quadrants: Sequence[Tensor]) -> bool:
    """As on the honeycomb. No more states pass that bond than χ has, so χ could not grow."""
    return [q.shape[:2] == (1, 1) for q in quadrants] == [True, False, False, False]


def _leading(quadrants: Sequence[Tensor], subspace: Tensor, width: int) -> _Halves:
    matrices = [q.reshape(prod(q.shape[:3]), -1) for q in quadrants]
    before, after = matrices[: len(matrices) // 2], matrices[len(matrices) // 2 :]
    far, width = quadrants[-1].shape[3:], min(width, *(min(m.shape) for m in matrices))
    vectors, iterations = _starting_vectors(subspace, far, width)
    for _ in range(iterations):
        right = _times(after, vectors)
        middle = _times(before[-1:], right)
        left = _transposed_times(before, orthonormal(_times(before[:-1], middle)).conj()).T
        u, values, v = svd(left @ right)
        left = adjoint(u) @ left
        vectors = orthonormal(_transposed_times(after, left.T).conj())
    if not values[0] > 0:
        raise BreakdownError("the norm of the state vanished in CTMRG; try a smaller dtau")
    weights = (values / values[0]) ** (4 // len(matrices))
    right, middle = right @ adjoint(v), middle @ adjoint(v)
    return _Halves(left, right, middle, values, weights, vectors.reshape(*far, width))


def _times(matrices: Sequence[Tensor], vectors: Tensor) -> Tensor:
    """Their product with `vectors`, at their own precision."""
    for matrix in reversed(matrices):
        vectors = _product(matrix, vectors)
    return vectors


def _product(matrix: Tensor, vectors: Tensor) -> Tensor:
    single = matrix.dtype.char in "fF"
    sizes = abs(vectors).max(axis=0) + 1e-300 if single else 1.0
    columns = in_single(vectors / sizes) if single else vectors
    product = shared_product(matrix, columns)
    return product * sizes if single else product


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
