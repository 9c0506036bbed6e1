"""Random fields as a frozen ancilla on each site (Paredes, Verstraete and Cirac).

The ancilla starts in Σ √p |k⟩ and never changes, and its level k picks the field of that site. So
one run without disorder in its tensors is the exact mean over all configurations.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ipepsrun._core.operators.catalogue import COUPLINGS, build_model
from ipepsrun._core.base.tensors import Tensor


@dataclass(frozen=True)
class Distribution:
    value: tuple[float, ...]
    weight: tuple[float, ...]


class Disorder(NamedTuple):
    fields: Tensor  # (sublattice, level, spin, spin)
    weights: Tensor

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> "Disorder":
        """Each field of `disorder` is drawn on its own. Without any, there is one level."""
        draws = [
            [(name, *pair) for pair in zip(given.value, given.weight, strict=True) if pair[1]]
            for name, given in keys["disorder"].items()
        ]
        fields, weights = [], []
        for drawn in product(*draws):
            values = {name: keys["disorder_strength"] * value for name, value, _ in drawn}
            model = build_model(
                {**keys, **dict.fromkeys(COUPLINGS, 0.0), "terms": values, **values}
            )
            fields.append([model.site_term(sublattice, 0.0) for sublattice in range(2)])
            weights.append(prod(weight for *_, weight in drawn))
        return cls(np.swapaxes(fields, 0, 1), np.divide(weights, sum(weights)))

    @classmethod
    def none(cls, dim: int) -> "Disorder":
        return cls(np.zeros((2, 1, dim, dim)), np.ones(1))

    @property
    def largest(self) -> float:
        return float(np.linalg.norm(self.fields, 2, axis=(2, 3)).max())

    def mean_energy(self, densities: Tensor) -> float:
        """Per site, of spins (sublattice, ket, bra) that know nothing of their fields yet."""
        return float(np.einsum("k,nkst,nts->", self.weights, self.fields, densities).real / 2)

    def extremes(self) -> "Disorder":
        """The two levels that differ most."""
        if len(self.weights) <= 2:
            return self
        gaps = abs(self.fields[:, :, None] - self.fields[:, None]).sum(axis=(0, 3, 4))
        return Disorder(
            self.fields[:, np.unravel_index(gaps.argmax(), gaps.shape)], np.full(2, 0.5)
        )
