"""The Suzuki–Trotter decomposition of one step into layers of gates."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, pairwise

from ipepsrun._core.dynamics.dynamics import Dynamics, Layer
from ipepsrun._core.geometry.unit_cell import Pair
from ipepsrun._core.operators.model import Model

# Suzuki's five stages make a symmetric second-order step one of fourth order.
_OUTER_STAGE = 1 / (4 - 4 ** (1 / 3))
_STAGES = {2: [1.0], 4: [_OUTER_STAGE] * 2 + [1 - 4 * _OUTER_STAGE] + [_OUTER_STAGE] * 2}


@dataclass(frozen=True)
class Trotter:
    dynamics: Dynamics
    order: int = 2

    def layers(self, start: float, length: float) -> Iterator[Layer]:
        """Each stage takes the couplings at its midpoint, and none straddles the kink of a ramp.

        Both are needed to keep the order.
        """
        constant = self.dynamics.timing.is_constant
        for time, piece in self.smooth_pieces(start, length):
            for weight in _STAGES[self.order]:
                stage = weight * piece
                yield from _second_order(
                    self.dynamics, 0.0 if constant else time + stage / 2, stage
                )
                time += stage

    def smooth_pieces(self, start: float, length: float) -> list[tuple[float, float]]:
        """The start and the length of each part of a step between the kinks of its ramps."""
        margin = 1e-9 * length
        kinks = (kink - start for kink in self.dynamics.timing.kinks)
        cuts = [0.0, *(kink for kink in kinks if margin < kink < length - margin), length]
        return [(start + begin, end - begin) for begin, end in pairwise(cuts)]


@lru_cache(maxsize=16)
def _second_order(dynamics: Dynamics, time: float, length: float) -> tuple[Layer, ...]:
    """Half steps of the sites and of each group of pairs, a whole one of the last, and back."""

    def gates(group: list[list[Pair]], length: float) -> list[Layer]:
        return [dynamics.pair_gates(pairs, time, length) for pairs in group]

    groups = _commuting_groups(dynamics.model, time)
    opening: list[list[Layer]] = [
        [*dynamics.site_gates(time, length / 2)],
        *(gates(g, length / 2) for g in groups[:-1]),
    ]
    return tuple(chain(*opening, *(gates(g, length) for g in groups[-1:]), *reversed(opening)))


def layers_with_terms(model: Model, time: float) -> list[list[Pair]]:
    return model.layers(pair for pair in model.pairs if model.pair_term(pair, time).any())


def _commuting_groups(model: Model, time: float) -> list[list[list[Pair]]]:
    """The layers in their order. Those that follow each other join if their terms commute."""
    groups: list[list[list[Pair]]] = []
    for layer in layers_with_terms(model, time):
        if groups and model.commute(chain(*groups[-1]), layer, time):
            groups[-1].append(layer)
        else:
            groups.append([layer])
    return groups
