"""Pairwise contractions as matrix products, and other array helpers. Nothing about lattices."""

from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Tensor = NDArray[Any]  # float64 or complex128


class _Plan(NamedTuple):
    first_axes: tuple[int, ...]  # free legs, then summed legs
    second_axes: tuple[int, ...]  # batch legs, summed legs, then the other free legs
    result_axes: tuple[int, ...]
    free: int  # number of free legs of the first tensor
    batch: int
    summed: int


@cache
def _plan(legs: str) -> _Plan:
    inputs, result = legs.split("->")
    first, second = inputs.split(",")
    summed = "".join(leg for leg in second if leg in first)
    free = "".join(leg for leg in first if leg not in summed)
    # Summed legs in the middle of the second tensor need no copy: those before them form a batch.
    batch, in_a_row, rest = second.partition(summed or "*")
    if not (in_a_row and rest) or batch + free + rest != result:
        batch, rest = "", "".join(leg for leg in second if leg not in summed)
    return _Plan(
        tuple(first.index(leg) for leg in free + summed),
        tuple(second.index(leg) for leg in batch + summed + rest),
        tuple((batch + free + rest).index(leg) for leg in result),
        len(free),
        len(batch),
        len(summed),
    )


def contract(legs: str, first: Tensor, second: Tensor) -> Tensor:
    """`np.einsum(legs, first, second)` as one matrix product. Shared legs are summed over."""
    plan = _plan(legs)
    first, second = first.transpose(plan.first_axes), second.transpose(plan.second_axes)
    free, summed = first.shape[: plan.free], first.shape[plan.free :]
    batch, rest = second.shape[: plan.batch], second.shape[plan.batch + plan.summed :]
    if summed != second.shape[plan.batch : plan.batch + plan.summed]:
        raise ValueError(f"{legs}: summed legs differ in size, {first.shape} and {second.shape}")
    size = prod(summed)
    product: Tensor = first.reshape(-1, size) @ second.reshape(prod(batch), size, -1)
    return product.reshape(batch + free + rest).transpose(plan.result_axes)


def resized(tensor: Tensor, shape: tuple[int, ...]) -> Tensor:
    """Cut each leg, or pad it with zeros, to the given size."""
    if tensor.shape == shape:
        return tensor
    common = tuple(slice(min(old, new)) for old, new in zip(tensor.shape, shape, strict=True))
    result = np.zeros(shape, tensor.dtype)
    result[common] = tensor[common]
    return result


def in_single(tensor: Tensor) -> Tensor:
    """In single precision, without the entries whose products would underflow, which is slow."""
    sizes = abs(tensor)
    kept = np.where(sizes > 1e-9 * sizes.max(initial=0), tensor, 0)
    return kept.astype(np.complex64 if np.iscomplexobj(tensor) else np.float32, order="C")


def in_double(tensor: Tensor) -> Tensor:
    return tensor.astype(np.result_type(tensor, np.float64), copy=False)


def norm(tensor: Tensor) -> float:
    flat = tensor.ravel("K")
    return float(np.sqrt(np.vdot(flat, flat).real))


def adjoint(matrix: Tensor) -> Tensor:
    return matrix.conj().T


def hermitian_part(matrix: Tensor) -> Tensor:
    result: Tensor = (matrix + adjoint(matrix)) / 2
    return result


def real_if_exact(tensor: Tensor) -> Tensor:
    """Real tensors need a quarter of the arithmetic."""
    return tensor if tensor.imag.any() else tensor.real


def is_close(one: Tensor, other: Tensor, share: float = 1e-12) -> bool:
    return norm(one - other) <= share * norm(one)
