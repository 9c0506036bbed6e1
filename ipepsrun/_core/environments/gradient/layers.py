"""The double layer and its environment, with the ket and the bra of each bond as one leg."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment
from ipepsrun._core.environments.gradient.traced import conjugate, contract, transposed
from ipepsrun._core.geometry.unit_cell import BySide, Side, UnitCell


class DoubleLayer:
    """From the tensors (spin, up, right, down, left) of a ket and a bra."""

    def __init__(self, cell: UnitCell, kets: Sequence[Tensor], bras: Sequence[Tensor]) -> None:
        self.cell, self._kets, self._bras = cell, kets, list(map(conjugate, bras))

    def site(self, site: int, up: int) -> Tensor:
        """(u, r, d, l), turned so that the direction `up` points up."""
        return transposed(self._closed[site % len(self._kets)], *(np.arange(4) + up) % 4)

    def with_operators(self, site: int, up: int, operators: Tensor) -> Tensor:
        """(m, u, r, d, l), for operators (m, bra, ket)."""
        turned = 0, *(1 + (np.arange(4) + up) % 4)
        ket, bra = (
            transposed(each[site % len(each)], *turned) for each in (self._kets, self._bras)
        )
        both = contract(
            "mturdl,tURDL->muUrRdDlL", contract("mts,surdl->mturdl", operators, ket), bra
        )
        return both.reshape(len(operators), *_joined(ket, bra))

    @cached_property
    def _closed(self) -> list[Tensor]:
        return [
            contract("surdl,sURDL->uUrRdDlL", ket, bra).reshape(_joined(ket, bra))
            for ket, bra in zip(self._kets, self._bras, strict=True)
        ]


class Frame(NamedTuple):
    """Corners (in, out) and edges (in, bond, out), placed as in a `CtmEnvironment`."""

    corners: BySide[Tensor]
    edges: BySide[Tensor]

    @classmethod
    def of(cls, cell: UnitCell, tensors: Sequence[Tensor]) -> "Frame":
        count = len(cell.sides)
        return cls(*(BySide(cell, (tensors[n + k] for k in range(count))) for n in (0, count)))

    def arm(self, side: Side) -> Tensor:
        """A corner with the edge that leads into it: (x, l, b)."""
        return contract("xla,ab->xlb", self.edges[side[0], side[1] - 1], self.corners[side])

    def angle(self, side: Side) -> Tensor:
        """A corner with both its edges: (x, y, l, u)."""
        return contract("xlb,buy->xylu", self.arm(side), self.edges[side])


def flat_tensors(env: CtmEnvironment) -> list[Tensor]:
    """Its corners and then its edges, as `Frame.of` takes them."""
    return [*env.corners, *(edge.reshape(len(edge), -1, edge.shape[-1]) for edge in env.edges)]


def _joined(ket: Tensor, bra: Tensor) -> tuple[int, ...]:
    return tuple(one * other for one, other in zip(ket.shape[1:], bra.shape[1:], strict=True))
