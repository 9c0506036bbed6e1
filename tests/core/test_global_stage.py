"""One truncation, judged by the fidelity from three fully converged networks."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from ipepsrun._core.base.linalg import exponential
from ipepsrun._core.base.tensors import norm
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.unit_cell import DOWN, RIGHT, Pair
from ipepsrun._core.states.ipeps import IPEPS, symmetrised
from ipepsrun._core.truncation.fidelity import Fidelity
from ipepsrun._core.truncation.global_stage import StoppingRule, maximise_fidelity
from ipepsrun._core.truncation.single_site import update_single_site
from ipepsrun._core.truncation.two_site import update_two_sites
from ipepsrun._core.truncation.update import RankRule
from tests.core.states import contracted, random_checkerboard, random_symmetric, random_tensor
from tests.exact.spins import PAULI

CHI = 16
SEARCH = StoppingRule(max_rounds=50, tolerance=1e-2, least_damping=1e-8)
CASES = ["checkerboard", "purification", "single_site"]


def log_value(bra, ket):
    network = Network.overlap(bra, ket)
    contraction = converge(network, None, CHI, 1e-9, 200)
    assert contraction.residual <= 1e-9
    return log_value_per_site(contraction.env, network)


def merit(state, target):
    """ln f per site, but for the constant ln⟨target|target⟩."""
    return 2 * log_value(state, target) - log_value(state, state)


@cache
def cut(case):
    """A full update, the fidelity around it, and its loss by the global formula."""
    angle = {"checkerboard": 0.3j, "purification": -0.2, "single_site": 0.1j}[case]
    gate = exponential(np.kron(PAULI["Z"], PAULI["Z"]), angle).reshape(2, 2, 2, 2)
    if case == "single_site":
        state, direction = random_symmetric(1), RIGHT
    else:
        ancilla, direction = 1 + (case == "purification"), DOWN
        state = random_checkerboard(1, (2, 4 - ancilla, 2, ancilla + 1), ancilla, noise=0.2)
    pair = Pair.along(0, direction)
    env = contracted(state, CHI)
    update = update_single_site if case == "single_site" else update_two_sites
    local = update(state, pair, env, gate, RankRule(2, 1e-7))
    kept, target = map(state.with_tensors, (local.tensors, local.target()))
    fidelity = Fidelity(kept, target, contracted(kept, CHI, 1e-3, env), CHI, iterations=2)
    return fidelity, 2 / len(state.cell.distinct_bonds) * fidelity.loss_on_bond(pair)


def random_direction(state, seed):
    rng = np.random.default_rng(seed)
    parts = (random_tensor(rng, *site.shape) for site in state.sites)
    vector = IPEPS.of(*(symmetrised(p) if state.cell.is_symmetric else p for p in parts)).vector()
    return vector * norm(state.vector()) / norm(vector)


@pytest.mark.parametrize("case", CASES)
def test_the_global_fidelity_is_strictly_above_the_full_update(case):
    fidelity, loss = cut(case)
    assert loss > 1e-7
    best = maximise_fidelity(fidelity, loss, SEARCH)
    gain = merit(best.state, fidelity.target) - merit(fidelity.state, fidelity.target)
    assert gain > 1e-3 * loss  # far above the noise of the judge
    assert gain / 2 < best.gain < 1.25 * gain  # its damping makes it claim too little
    assert best.rounds >= 1


@pytest.mark.parametrize("case", CASES)
def test_the_recorded_loss_is_that_of_baxters_ratio(case):
    fidelity, loss = cut(case)
    target = fidelity.target
    assert loss == pytest.approx(
        log_value(target, target) - merit(fidelity.state, target), rel=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_the_gradient_agrees_with_finite_differences(case):
    fidelity, _ = cut(case)
    state, step = fidelity.state, 1e-5
    gradient = replace(fidelity, iterations=20).gradient()
    for direction in random_direction(state, 2), gradient * norm(state.vector()) / norm(gradient):
        ahead, behind = (
            merit(state.with_vector(state.vector() + sign * step * direction), fidelity.target)
            for sign in (1, -1)
        )
        slope = 2 * np.vdot(direction, gradient).real
        assert slope == pytest.approx((ahead - behind) / (2 * step), rel=2e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_curvature_is_what_a_move_takes_from_the_gradient(case):
    fidelity, _ = cut(case)
    fidelity, step = replace(fidelity, iterations=12), 1e-4
    state, move = fidelity.state, random_direction(fidelity.state, 3)
    ahead, here, behind = (
        merit(state.with_vector(state.vector() + sign * step * move), state) for sign in (1, 0, -1)
    )
    bend = (2 * here - ahead - behind) / (2 * step**2)
    assert np.vdot(move, fidelity.curvature(move)).real == pytest.approx(bend, rel=0.01)


def test_more_rounds_gain_more_and_stop_by_themselves():
    fidelity, loss = cut("checkerboard")
    few, many = (
        maximise_fidelity(fidelity, loss, StoppingRule(most, 1e-5, 1e-8)) for most in (1, 100)
    )
    assert 1 == few.rounds < many.rounds < 100
    assert merit(many.state, fidelity.target) > merit(few.state, fidelity.target)


def test_a_gain_that_would_put_the_fidelity_above_one_is_refused():
    fidelity, loss = cut("checkerboard")
    gain = maximise_fidelity(fidelity, loss, SEARCH).gain
    refused = maximise_fidelity(fidelity, gain / 10, SEARCH)
    assert refused.state is fidelity.state
    assert refused.gain == 0
