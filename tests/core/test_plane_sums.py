"""Structure factors and overlaps per site, against sums and contractions made in another way."""

from itertools import product

import numpy as np
import pytest

from ipepsrun._core.environments.coarse_graining import coarse_grained
from ipepsrun._core.environments.ctmrg.contractions import log_value_per_site
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.unit_cell import Pair, UnitCell
from ipepsrun._core.measurement.structure_factor import SumGoal, structure_factors
from ipepsrun._core.states.ipeps import IPEPS
from tests.core.states import contracted, random_cell, random_tensor

THREE_SITES = UnitCell(3, 1, shift=2)


def connected(state, env, pair, first, second):
    matrix = env.density_matrix(state, pair if any(pair.offset) else Pair(pair.site, (1, 0)))
    matrix = matrix / np.einsum("sstt->", matrix)
    here, there = np.einsum("sStt->sS", matrix), np.einsum("sstT->tT", matrix)
    if not any(pair.offset):
        return np.trace(here @ first @ second) - np.trace(here @ first) * np.trace(here @ second)
    both = np.einsum("sStT,Ss,Tt->", matrix, first, second)
    return both - np.trace(here @ first) * np.trace(there @ second)


@pytest.mark.slow
def test_a_structure_factor_is_the_sum_of_the_correlators_in_real_space():
    state = random_cell(1, THREE_SITES, noise=0.12)
    env, operators = contracted(state, 8, 1e-8), random_tensor(np.random.default_rng(0), 2, 2, 2)
    offsets = [r for r in product(range(-3, 4), repeat=2) if abs(r[0]) + abs(r[1]) <= 3]
    pairs = [Pair(site, offset) for site in range(3) for offset in offsets]
    correlators = [connected(state, env, pair, *operators) for pair in pairs]
    momenta = [(0.0, 0.0), (0.4, -0.7), (-0.4, 0.7), (-0.7, 0.4)]
    phases = np.exp(1j * np.pi * np.array(momenta) @ np.transpose([pair.offset for pair in pairs]))
    exact = phases @ correlators / 3

    found = structure_factors(state, env, operators, momenta, SumGoal(8, 1e-6, 50, 0.5))
    assert found.values == pytest.approx(exact, abs=1e-4)  # the sum ends after three steps
    assert abs(exact[1] - exact[[0, 2, 3]]).min() > 5e-4  # so a wrong sign or axis would show


def test_coarse_graining_finds_the_overlap_on_a_cell_of_three_sites():
    ket = random_cell(2, THREE_SITES, noise=0.25)
    bra = IPEPS(tuple(site[:, :, :1, :1, :1, :1] for site in ket.sites), THREE_SITES)
    network = Network.overlap(bra, ket)
    exact = log_value_per_site(converge(network, None, 12, 1e-10, 200).env, network)
    without_bonds = np.mean([np.log(np.vdot(site, site).real) for site in bra.sites])
    assert coarse_grained(network, 8).log_value == pytest.approx(exact, abs=1e-6)
    assert abs(exact - without_bonds) > 1e-4
