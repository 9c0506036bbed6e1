"""The operations that the library `autograd` follows. They take plain arrays as well.

Nothing here is conjugated but the bra, so all else is a polynomial or a ratio of polynomials.
"""

from collections.abc import Callable
from typing import Any

from autograd import numpy as traced_numpy
from autograd.extend import defvjp, primitive

from ipepsrun._core.base import tensors
from ipepsrun._core.base.tensors import Tensor

contract: Callable[[str, Tensor, Tensor], Tensor] = primitive(tensors.contract)
conjugate: Callable[[Tensor], Tensor] = traced_numpy.conj


def _rule(argument: int) -> Callable[..., Callable[[Tensor], Tensor]]:
    """The derivative of a contraction by one of its tensors is a contraction with the other."""

    def derivative(result: Tensor, legs: str, *both: Tensor) -> Callable[[Tensor], Tensor]:
        *inputs, output = legs.replace("->", ",").split(",")
        backwards = f"{output},{inputs[1 - argument]}->{inputs[argument]}"
        return lambda bar: tensors.contract(backwards, bar, both[1 - argument])

    return derivative


defvjp(contract, _rule(0), _rule(1), argnums=(1, 2))


def transposed(tensor: Tensor, *axes: int) -> Tensor:
    result: Any = traced_numpy.transpose(tensor, axes)
    return result  # type: ignore[no-any-return]
