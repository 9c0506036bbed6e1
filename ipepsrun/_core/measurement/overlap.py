"""The overlap per site of two pure states, which is that of the leading fixed point.

The network is not positive. As a state evolves, another fixed point can overtake the leading one,
which makes a cusp. A contraction stays with the one that its boundary favours, so we try several.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.ctmrg.boundaries import chain_boundary
from ipepsrun._core.environments.ctmrg.chi import FIRST_CHI, ChiPolicy
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import Contraction, converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import UP, BySide
from ipepsrun._core.states.ipeps import IPEPS

_RANDOM_BOUNDARIES = 3
_MOST_ITERATIONS = 100  # a network that is not positive may never settle


@dataclass(frozen=True)
class Transition(IPEPS):
    """|state⟩⟨other|. Its density matrices give the weak values ⟨other|O|state⟩/⟨other|state⟩."""

    other: IPEPS

    is_own_bra = False

    def bra(self, site: int, up: int = UP) -> Tensor:
        return self.other.tensor(site, up)


class Overlap(NamedTuple):
    log_value: float  # ln |⟨other|state⟩| per site, of the tensors as they are
    error: float  # from the contraction
    env: CtmEnvironment


class _FixedPoint(NamedTuple):
    log_value: float
    contraction: Contraction


def overlap(transition: Transition, has_loops: bool, accuracy: float, largest_chi: int) -> Overlap:
    network = replace(Network.closed(transition), for_its_value=True)
    policy, tolerance = ChiPolicy(None, largest_chi), accuracy / 10

    def settled(env: CtmEnvironment, chi: int) -> _FixedPoint | None:
        with suppress(BreakdownError, np.linalg.LinAlgError):  # a boundary may have no overlap
            found = converge(network, env, chi, tolerance, _MOST_ITERATIONS)
            if np.isfinite(log_value := log_value_per_site(found.env, network)):
                return _FixedPoint(log_value, found)
        return None

    envs, chi, last = _boundaries(network, has_loops), policy.admitted(FIRST_CHI), inf
    while True:
        if not (found := list(filter(None, (settled(env, chi) for env in envs)))):
            raise BreakdownError("the overlap with the start vanishes; leave out loschmidt")
        converged = [each for each in found if each.contraction.residual <= accuracy]
        best = max(converged or found, key=lambda each: each.log_value)
        # One that has not settled may be on its way to a larger value.
        doubts = (
            each.log_value - best.log_value + min(each.contraction.residual, 1) for each in found
        )
        is_exact = best.contraction.discarded <= best.contraction.noise
        shift = 0.0 if is_exact else abs(best.log_value - last)
        error = max(doubts) + 2 * shift
        if error <= accuracy or chi == policy.largest or (is_exact and converged):
            return Overlap(best.log_value, min(error, 1.0), best.contraction.env)
        distinct = {round(each.log_value / accuracy): each.contraction.env for each in found}
        envs, chi, last = list(distinct.values()), policy.raised(chi), best.log_value


def _boundaries(network: Network, has_loops: bool) -> list[CtmEnvironment]:
    """On the chain, the leading fixed point is an eigenvector, which is found directly."""
    rng = np.random.default_rng(0)

    def random_message(site: int, direction: int) -> Tensor:
        real, imaginary = rng.standard_normal((2, *network.leg(site, direction)))
        message: Tensor = real + 1j * imaginary
        return message

    messages = (BySide.of(network.cell, random_message) for _ in range(_RANDOM_BOUNDARIES))
    random = list(map(CtmEnvironment.of_messages, messages))
    if not has_loops and (leading := chain_boundary(network, random[0])):
        return [leading]
    return [CtmEnvironment.traced(network), *random]
