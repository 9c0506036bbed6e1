"""The inversion about the middle of a bond, which exchanges the sublattices of the checkerboard.

It takes each bond to itself, so every layer of gates can keep it, whatever their order. If it does,
B is A turned by 180°, and half of all truncations and contractions are copies of the other half.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ipepsrun._core.base.tensors import Tensor, adjoint, contract, is_close


@dataclass(frozen=True, eq=False)
class Inversion:
    turn: Tensor  # the unitary that goes with it on each spin, such as a flip for the Néel state
    signs: tuple[Tensor, ...]  # of the states of A's four bonds; B holds them, so both can be real

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Tensor], group: str) -> "Inversion | None":
        if f"{group}/inversion_turn" not in arrays:
            return None
        signs = tuple(arrays[f"{group}/inversion_signs_{k}"] for k in range(4))
        return cls(arrays[f"{group}/inversion_turn"], signs)

    def to_arrays(self, group: str) -> dict[str, Tensor]:
        signs = {f"{group}/inversion_signs_{k}": each for k, each in enumerate(self.signs)}
        return signs | {f"{group}/inversion_turn": self.turn}

    def signs_at(self, site: int, direction: int) -> Tensor:
        return self.signs[(direction + 2 * site) % 4]

    def pair_signs(self, site: int, direction: int) -> Tensor:
        """Those of the ket and the bra together."""
        signs = self.signs_at(site, direction)
        return np.outer(signs, signs)

    def with_signs(self, direction: int, signs: Tensor) -> "Inversion":
        return replace(self, signs=(*self.signs[:direction], signs, *self.signs[direction + 1 :]))

    def image(self, first: Tensor) -> Tensor:
        """B, from A."""
        signed = first * reduce(np.multiply.outer, self.signs)
        return contract("ts,saurdl->tadlur", self.turn, signed)

    def keeps_site_gates(self, first: Tensor, second: Tensor) -> bool:
        return is_close(second @ self.turn, self.turn @ first)

    def keeps_pair_gate(self, gate: Tensor) -> bool:
        turned = self.on_pair_gate(gate)
        return is_close(turned, turned.transpose(1, 0, 3, 2))

    def on_pair_gate(self, gate: Tensor) -> Tensor:
        """A gate (S, T, s, t) as it acts if the spins of B are turned back."""
        return contract("UT,STst->SUst", adjoint(self.turn), gate @ self.turn)
