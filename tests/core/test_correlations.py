"""Correlation lengths and correlators of states in which they are known."""

import tracemalloc
from collections import deque

import numpy as np
import pytest

from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.environments.ctmrg.iteration import narrowed
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD
from ipepsrun._core.measurement.correlation_length import correlation_length
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.states.ipeps import IPEPS, product_ipeps
from tests.core.processes import model_of
from tests.core.states import (
    as_checkerboard,
    classical_ising,
    contracted,
    local_values,
    random_symmetric,
)
from tests.exact.solutions import onsager_correlation_length


def anisotropic_ising(along_rows, along_columns):
    """The classical Ising model with these values of tanh βJ."""

    def root(tanh):
        bond = np.sqrt([[1 + tanh, 1 - tanh], [1 - tanh, 1 + tanh]])
        values, vectors = np.linalg.eigh(bond)
        return (vectors * np.sqrt(abs(values)))[:, ::-1][:, : 2 if tanh else 1]

    row, column = root(along_rows), root(along_columns)
    site = np.einsum("su,sr,sd,sl->surdl", column, row, column, row)[:, None]
    return IPEPS.of(site, site)


def lengths(state, chi):
    return correlation_length(contracted(state, chi), Network.norm(state))


def test_a_product_state_has_no_correlations():
    state = product_ipeps(np.eye(2), CHECKERBOARD)
    env = contracted(state, 4)
    assert lengths(state, 4)[:2] == (0, 0)
    expected = [(1, -1, 0), (2, 1, 0), (3, -1, 0)]
    np.testing.assert_allclose(
        list(Correlator("ZZ", 3).values(state, env, model_of())), expected, atol=1e-14
    )


def test_correlations_along_decoupled_chains_fall_geometrically():
    state = anisotropic_ising(0.6, 0)
    r, value, connected = np.transpose(
        list(Correlator("ZZ", 12).values(state, contracted(state, 4), model_of()))
    )
    np.testing.assert_allclose(value, 0.6**r, atol=1e-10)
    np.testing.assert_allclose(connected, value, atol=1e-10)


@pytest.mark.parametrize("couplings", [(0.4, 0.15), (0.15, 0.4)], ids=["rows", "columns"])
def test_the_correlation_length_is_that_of_the_stronger_direction(couplings):
    exact = -1 / (np.log(0.4) + 2 * np.arctanh(0.15))
    assert lengths(anisotropic_ising(*couplings), 12).extrapolated == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("layout", [lambda state: state, as_checkerboard], ids=["one", "two"])
def test_the_correlation_length_rises_with_chi_towards_onsagers(layout):
    state, exact = layout(classical_ising(0.3)), onsager_correlation_length(0.3)
    found = [lengths(state, chi).at_chi for chi in (2, 4, 12)]
    assert np.all(np.diff([*found, exact]) > 0)
    assert found[-1] > 0.95 * exact


@pytest.mark.parametrize(("beta", "chi"), [(0.1, 6), (0.2, 8), (0.35, 6), (0.4, 8), (0.42, 12)])
def test_the_extrapolated_length_is_onsagers(beta, chi):
    found, exact = lengths(classical_ising(beta), chi), onsager_correlation_length(beta)
    assert found.extrapolated == pytest.approx(exact, rel=0.02)
    assert abs(found.extrapolated - exact) < abs(found.at_chi - exact) / 2


def test_a_single_level_is_not_extrapolated():
    assert lengths(anisotropic_ising(0.6, 0), 8).extrapolated == pytest.approx(-1 / np.log(0.6))


@pytest.mark.parametrize("letters", ["XX", "YY", "ZZ"])
def test_distance_one_is_the_bond_value_in_a_symmetric_state(letters):
    state = random_symmetric(0, noise=0.4)
    env = contracted(state, 16)
    ((_, value, _),) = Correlator(letters, 1).values(state, env, model_of())
    assert value == pytest.approx(local_values(state, env).columns[letters.lower()], abs=1e-10)


@pytest.mark.slow
def test_a_far_correlator_reaches_the_squared_magnetisation_in_constant_memory():
    site = classical_ising(0.6).sites[0]
    nudged = IPEPS.of(site * np.reshape([1.01, 0.99], (2, 1, 1, 1, 1, 1)))
    state = IPEPS.of(site)
    env = contracted(state, 8, start=contracted(nudged, 8))

    def last_row_and_peak(distance):
        tracemalloc.start()
        (row,) = deque(Correlator("ZZ", distance).values(state, env, model_of()), maxlen=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return row, peak

    (_, near_peak), ((_, value, connected), far_peak) = map(last_row_and_peak, (150, 1000))
    assert value == pytest.approx((1 - np.sinh(1.2) ** -4) ** (1 / 4), abs=1e-8)
    assert connected == pytest.approx(0, abs=1e-10)
    assert far_peak < 1.5 * near_peak


def test_states_at_the_level_of_rounding_do_not_move_xi():
    """The lightest states of a contraction in single precision differ between processors."""
    state = classical_ising(0.25)
    env, network = contracted(state, 12), Network.norm(state)
    coarse = correlation_length(narrowed(env, 6), network, noise=1e-7)
    assert correlation_length(env, network, noise=1e-7) == pytest.approx(coarse, rel=1e-3)
    assert correlation_length(env, network).at_chi > 1.01 * coarse.at_chi
