"""One step as a sequence of one-site and two-site gates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from ipepsrun._core.operators.model import Model
from ipepsrun._core.processes.process import Process
from ipepsrun._core.base.tensors import Tensor

# Suzuki's five stages make a symmetric second-order step one of fourth order.
_OUTER_STAGE = 1 / (4 - 4 ** (1 / 3))
_STAGES = {2: [1.0], 4: [_OUTER_STAGE] * 2 + [1 - 4 * _OUTER_STAGE] + [_OUTER_STAGE] * 2}


@dataclass(frozen=True)
class SiteGates:
    """For every A and for every B, a matrix on the spin for each level of a frozen ancilla."""

    matrices: tuple[Tensor, ...]


@dataclass(frozen=True)
class BondGates:
    """Commuting gates (A′, B′, A, B), each on all bonds in its direction from A."""

    by_direction: Mapping[int, Tensor]


Gates = SiteGates | BondGates


def step_gates(process: Process, start: float, length: float, order: int) -> Iterator[Gates]:
    """The gates that advance a run from `start` by `length`.

    Each stage takes the couplings at its midpoint, and none straddles the kink of a ramp.
    Both are needed to keep the order.
    """
    constant = process.model.is_constant
    for time, piece in smooth_pieces(process.model, start, length):
        for weight in _STAGES[order]:
            stage = weight * piece
            yield from _second_order(process, 0.0 if constant else time + stage / 2, stage)
            time += stage


def smooth_pieces(model: Model, start: float, length: float) -> list[tuple[float, float]]:
    """The start and the length of each part of a step between the kinks of its ramps."""
    margin = 1e-9 * length
    kinks = (kink - start for kink in model.kinks)
    cuts = [0.0, *(kink for kink in kinks if margin < kink < length - margin), length]
    return [(start + begin, end - begin) for begin, end in pairwise(cuts)]


@lru_cache(maxsize=16)
def _second_order(process: Process, time: float, length: float) -> tuple[Gates, ...]:
    """Half steps of the sites and of each group of bonds, a whole one of the last, and back."""
    model = process.model
    opening: list[Gates] = []
    if process.acts_on_sites(time):
        opening.append(SiteGates(tuple(process.site_gate(s, time, length / 2) for s in range(2))))

    def gates(directions: list[int], length: float) -> BondGates:
        return BondGates({k: process.bond_gate(k, time, length) for k in directions})

    groups = _commuting_groups(model, time)
    opening += [gates(group, length / 2) for group in groups[:-1]]
    return (*opening, *(gates(group, length) for group in groups[-1:]), *reversed(opening))


def _commuting_groups(model: Model, time: float) -> list[list[int]]:
    """The directions of the bonds that have a term. Neighbours in that order join if they can."""
    groups: list[list[int]] = []
    for direction in model.lattice.directions:
        if not model.bond_term(direction, time).any():
            continue
        if groups and all(model.bonds_commute((k, direction), time) for k in groups[-1]):
            groups[-1].append(direction)
        else:
            groups.append([direction])
    return groups
