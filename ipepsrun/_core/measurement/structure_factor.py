"""S(q) = Σ_r e^{iq·r} (⟨P₀ Q_r⟩ − ⟨P₀⟩⟨Q_r⟩), as the response of ⟨P₀⟩ to a plane wave of Q."""

from collections.abc import Sequence
from dataclasses import replace
from math import exp
from typing import NamedTuple

import numpy as np

from ipepsrun._core.base.tensors import Tensor, contract
from ipepsrun._core.environments.ctmrg.absorption import DoubleSite
from ipepsrun._core.environments.ctmrg.environment import CtmEnvironment, Network
from ipepsrun._core.environments.ctmrg.monitor import ConvergenceMonitor
from ipepsrun._core.environments.ctmrg.tangent import LinearResponse, Momentum
from ipepsrun._core.geometry.unit_cell import ONE_SITE
from ipepsrun._core.states.ipeps import IPEPS

_DIFFERENCE_STEP = (
    1e-5  # of a polynomial in the tensors, whose third order then is lost in rounding
)
_SINGLE = 1e-4  # sums are good to this in single precision


class PlaneSums(NamedTuple):
    values: Tensor  # one for each momentum
    residual: float  # what further iterations would add


class SumGoal(NamedTuple):
    chi: int
    tolerance: float  # of the larger of 1 and the sums, for operators of norm 1
    max_iterations: int
    xi: float  # it tells how slowly the sums converge


def structure_factors(
    state: IPEPS,
    env: CtmEnvironment,
    operators: Sequence[Tensor],
    momenta: Sequence[Momentum],
    goal: SumGoal,
) -> PlaneSums:
    """For P and Q, as the mean over the sites 0 of the cell. It takes of order ξ iterations."""
    state = state.spelt_out
    state = state.on(ONE_SITE) if state.cell.is_symmetric else state
    first, second = operators
    network = replace(Network.closed(state), single=state.is_own_bra and goal.tolerance > _SINGLE)
    source = state.with_site_gates([second[None]] * state.cell.size).layer()
    env = env if env.cell == state.cell else env.on(state.cell)
    response = LinearResponse.starting(network, source, env, goal.chi, momenta)

    densities = site_densities(state, env)
    on_first, on_second, on_both = (_values(densities, o) for o in (*operators, first @ second))
    on_site = np.mean(on_both - on_first * on_second)
    monitor = ConvergenceMonitor(exp(-1 / goal.xi) if goal.xi else 0.0)
    sums = np.full(len(momenta), on_site)
    while True:
        response, before = response.iterated(), sums
        sums = on_site + _responses(state, response, first)
        monitor.changes.append(float(abs(sums - before).max()))
        # The sum over one ring of sites can vanish by chance.
        left = max(monitor.distance_left, *(change / 10 for change in monitor.changes[-2:]))
        count = len(monitor.changes)
        is_done = left <= goal.tolerance * max(abs(sums).max(), 1) and count > 1
        if (is_done and monitor.has_begun) or count >= goal.max_iterations or monitor.stalled:
            return PlaneSums(sums, left)


def _responses(state: IPEPS, response: LinearResponse, operator: Tensor) -> Tensor:
    """d⟨P₀⟩/dε through the environment, which holds all sites but 0."""
    found = []
    for tangent in response.tangents:
        step = _DIFFERENCE_STEP / max(max(abs(edge).max() for edge in tangent.edges), 1)
        envs = (response.moved(tangent, sign * step) for sign in (1, -1))
        above, below = (_values(site_densities(state, env), operator) for env in envs)
        found.append(np.mean(above - below) / (2 * step))
    return np.array(found)


def site_densities(state: IPEPS, env: CtmEnvironment) -> Tensor:
    """(site, ket, bra)."""
    found = []
    for site in state.cell.distinct_sites:
        ket, bra = state.tensor(site), state.bra(site).conj()
        closed = [env.value_with(site, DoubleSite(k, b)) for k in ket for b in bra]
        found.append(np.reshape(closed, (len(ket), -1)))
    densities: Tensor = np.array(found) / np.einsum("nss->n", found)[:, None, None]
    return densities


def _values(densities: Tensor, operator: Tensor) -> Tensor:
    return contract("nsS,Ss->n", densities, operator)
