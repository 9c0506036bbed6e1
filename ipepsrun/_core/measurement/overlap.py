"""The overlap per site of two pure states, which is that of the leading fixed point.

The network is not positive. As a state evolves, another fixed point can overtake the leading one,
which makes a cusp. Coarse graining always finds the leader, but only roughly where ξ is long. The
CTMRG is accurate, but ends on whichever fixed point its boundary favours. So each does its part.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.base.tensors import Tensor
from ipepsrun._core.environments.coarse_graining import coarse_grained, one_layer
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.geometry.unit_cell import RIGHT, BySide
from ipepsrun._core.measurement.correlation_length import correlation_length
from ipepsrun._core.measurement.fixed_points import MIXED_XI

_ROUGH_CHIS, _FINER_CHIS = (6, 9, 13), (19, 28)
_RANDOM_BOUNDARIES = 3
_MOST_ITERATIONS = 100  # a network that is not positive may never settle


class LogOverlap(NamedTuple):
    value: float  # ln |⟨bra|ket⟩| per site, of the tensors as they are
    error: float  # from the contraction


def chain_overlap(network: Network) -> LogOverlap:
    """The largest eigenvalue of the transfer matrix."""
    row = network.cell.line(0, RIGHT)
    transfer = reduce(np.matmul, (one_layer(network, site)[0, :, 0].T for site in row))
    return LogOverlap(
        float(np.log(abs(np.linalg.eigvals(transfer)).max() + 1e-300)) / len(row), 0.0
    )


def plane_overlap(network: Network, accuracy: float) -> LogOverlap:
    found = []
    for chi in _ROUGH_CHIS:
        value, is_exact = coarse_grained(network, chi)
        if is_exact:
            return LogOverlap(value, 0.0)
        found.append(value)
    rough = LogOverlap(value, 2 * float(np.ptp(found)))
    if rough.error <= accuracy:
        return rough
    points = _fixed_points(network, accuracy)
    if near := [point for point in points if abs(point.value - value) <= rough.error + point.error]:
        return max(near)
    found += [coarse_grained(network, chi).log_value for chi in _FINER_CHIS]
    return LogOverlap(found[-1], 2 * float(np.ptp(found[1:])))


def _fixed_points(network: Network, accuracy: float) -> Iterator[LogOverlap]:
    """Those that are reached at two χ. A mixture of two is left out, as its value is neither's."""
    rng = np.random.default_rng(0)

    def random_message(site: int, direction: int) -> Tensor:
        real, imaginary = rng.standard_normal((2, *network.leg(site, direction)))
        message: Tensor = real + 1j * imaginary
        return message

    def settled(env: CtmEnvironment, chi: int) -> tuple[CtmEnvironment, float]:
        found = converge(network, env, chi, accuracy / 10, _MOST_ITERATIONS)
        xi = correlation_length(found.env, network, found.noise).at_chi
        if found.residual > accuracy**0.5 or xi > MIXED_XI:
            raise BreakdownError("no pure fixed point")
        return found.env, found.residual

    messages = (BySide.of(network.cell, random_message) for _ in range(_RANDOM_BOUNDARIES))
    for start in CtmEnvironment.traced(network), *map(CtmEnvironment.of_messages, messages):
        with suppress(BreakdownError, np.linalg.LinAlgError):
            coarse, _ = settled(start, _ROUGH_CHIS[1])
            fine, residual = settled(coarse, _ROUGH_CHIS[2])
            rival, value = (log_value_per_site(env, network) for env in (coarse, fine))
            yield LogOverlap(value, 2 * abs(value - rival) + residual)
