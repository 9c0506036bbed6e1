"""The periods of a circuit. The terms of each layer commute, so its gates are exact."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from ipepsrun._core.base.tensors import norm
from ipepsrun._core.dynamics.dynamics import Layer
from ipepsrun._core.dynamics.real_time import RealTime
from ipepsrun._core.dynamics.trotter import layers_with_terms
from ipepsrun._core.operators.couplings import InLayer
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.terms import Term


@dataclass(frozen=True)
class Circuit:
    dynamics: RealTime

    def layers(self, start: float, length: float) -> Iterator[Layer]:
        """Jumps and random fields act after the last layer, for a unit of time."""
        coherent, depth = self.dynamics.without_noise, self.dynamics.model.circuit_depth
        for period in range(round(start), round(start + length)):
            for time in (period + (index + 0.5) / depth for index in range(depth)):
                yield from coherent.site_gates(time, 1.0)
                for pairs in layers_with_terms(coherent.model, time):
                    yield coherent.pair_gates(pairs, time, 1.0)
            yield from self.dynamics.noise_alone.site_gates(period + 0.5, 1.0)


def terms_that_do_not_commute(model: Model) -> tuple[int, Term, Term] | None:
    """The first layer of a circuit that has such terms, and the two, which may be one."""
    layers: dict[int, list[Term]] = {}
    for term in model.terms:
        if isinstance(term.coupling, InLayer):
            layers.setdefault(term.coupling.index, []).append(replace(term, coupling=1.0))
    for index, terms in layers.items():
        for one, other in [*zip(terms, terms, strict=True), *combinations(terms, 2)]:
            if not _commute(*(replace(model, terms=(term,)) for term in (one, other))):
                return index, one, other
    return None


def _commute(one: Model, other: Model) -> bool:
    """On each pair, with the terms of its sites, and between pairs that share one site."""
    for pair in one.pairs:
        first, second = (model.pair_with_sites(pair, 0.0) for model in (one, other))
        if norm(first @ second - second @ first) > 1e-13 * norm(first) * norm(second):
            return False
    return one.commute(one.pairs, other.pairs, 0.0, other)
