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

from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.operators.catalogue import empty_model, terms_of
from ipepsrun._core.operators.model import Model


@dataclass(frozen=True)
class Distribution:
    value: tuple[float, ...]
    weight: tuple[float, ...]


class Disorder(NamedTuple):
    fields: Tensor  # (site, level, spin, spin)
    weights: Tensor

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any]) -> "Disorder":
        """Each field of `disorder` is drawn on its own. Without any, there is one level."""
        draws = [
            [(name, *pair) for pair in zip(given.value, given.weight, strict=True) if pair[1]]
            for name, given in keys["disorder"].items()
        ]
        empty, strength, fields, weights = empty_model(keys), keys["disorder_strength"], [], []
        for drawn in product(*draws):
            model = empty.with_terms(
                term for name, value, _ in drawn for term in terms_of(name, strength * value, keys)
            )
            fields.append([model.site_term(site, 0.0) for site in range(model.cell.size)])
            weights.append(prod(weight for *_, weight in drawn))
        return cls(np.swapaxes(fields, 0, 1), np.divide(weights, sum(weights)))

    @classmethod
    def none(cls, model: Model) -> "Disorder":
        return cls(np.zeros((model.cell.size, 1, model.space.dim, model.space.dim)), np.ones(1))

    @property
    def largest(self) -> float:
        return float(np.linalg.norm(self.fields, 2, axis=(2, 3)).max())

    def mean_energy(self, densities: Tensor) -> float:
        """Per site, of spins (site, ket, bra) that know nothing of their fields yet."""
        return float(np.einsum("k,nkst,nts->n", self.weights, self.fields, densities).real.mean())

    def extremes(self) -> "Disorder":
        """The two levels that differ most."""
        if len(self.weights) <= 2:
            return self
        gaps = abs(self.fields[:, :, None] - self.fields[:, None]).sum(axis=(0, 3, 4))
        return Disorder(
            self.fields[:, np.unravel_index(gaps.argmax(), gaps.shape)], np.full(2, 0.5)
        )
