"""Correlations in time and their peaks, against exact dispersions and the reference tables."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

import ipepsrun
from tests.exact.response import cluster_correlation
from tests.exact.tables import reference_table
from tests.exact.torus import Torus

pytestmark = pytest.mark.filterwarnings("ignore:rows are not trusted")


def at(momentum, **keys):
    return ipepsrun.run(keys | {"momenta": [momentum], "momentum": momentum}, save=False)


def assert_one_peak(run, omega, uncertainty=0.0):
    (found,), (error,) = map(ipepsrun.peaks(run).get, ("omega", "omega_error"))
    assert abs(found - omega) <= min(5e-3 * omega, error + uncertainty)
    assert error < 0.03 * omega


def assert_covered(run, exact):
    rows = np.isin(run["t"].round(9), exact.times.round(9))
    miss = abs(run["correlation"][rows] - exact["correlation"])
    assert (miss <= run["error"][rows] + exact.uncertainty("correlation")).all()
    return miss.max()


@pytest.mark.slow
@pytest.mark.parametrize("beta", [None, 0, 0.4])
def test_free_spins_in_a_tilted_field(beta):
    """H = −Σ (3 X + 4 Z): the part of Z across the field turns at 10, and the rest stays."""
    run = at([0, 0], J=0, h_x=3, h_z=4, operator="Z", beta=beta, t_max=0.5, tolerance=0.01)
    along = 0.64 * (0 if beta is None else np.cosh(5 * beta) ** -2)
    assert run["correlation"] == pytest.approx(0.36 * np.cos(10 * run["t"]) + along, abs=1e-5)
    assert run["trusted"].all()


@pytest.mark.slow
@pytest.mark.parametrize("momentum", [[0, 0], ["2/3", 0], [1, 0]], ids=str)
def test_the_start_is_the_static_structure_factor_of_a_classical_chain(momentum):
    """The field gives Z a mean, and with it a signal of second order."""
    keys = {"lattice": "chain", "h_z": 0.3, "operator": "Z", "beta": 0.5, "D": 3, "t_max": 0}
    spins, q = np.array([1, -1]), np.pi * float(Fraction(momentum[0]))
    transfer = np.exp(0.5 * np.outer(spins, spins) + 0.075 * np.add.outer(spins, spins))
    (lower, upper), vectors = np.linalg.eigh(transfer)
    decay, variance = lower / upper, 1 - (spins @ vectors[:, 1] ** 2) ** 2
    exact = variance * (1 - decay**2) / (1 - 2 * decay * np.cos(q) + decay**2)
    run = at(momentum, **keys, tolerance=0.05)
    assert abs(run["correlation"][0] - exact) <= min(run["error"][0], 1e-3)


def test_both_sublattices_enter_where_the_wave_has_nodes_on_one_of_them():
    """At (π/2, π/2), the cosine lies on A alone and the sine on B. Their spins turn at 2 and 6."""
    keys = {"terms": {"X@A": 1, "X@B": 3}, "operator": "Z", "beta": 0, "D": 2, "t_max": 0.3}
    run = at([0.5, 0.5], **keys)
    exact = (np.cos(2 * run["t"]) + np.cos(6 * run["t"])) / 2
    assert run["correlation"] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("beta", [None, 0.3])
def test_the_start_is_the_static_structure_factor_in_the_plane(beta):
    run = at([1, 0], h_x=5, operator="Z", beta=beta, t_max=0)
    state = {"kind": "ground", "D": 3} if beta is None else {"beta_max": beta, "tolerance": 1e-3}
    static = ipepsrun.run(state | {"h_x": 5, "observables": ["S_ZZ(1,0)"]}, save=False)
    miss = abs(run["correlation"][0] - static["S_ZZ(1,0)"][-1])
    assert miss <= min(run["error"][0] + static["S_ZZ(1,0)_error"][-1], 5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0, 0.5, 1])
def test_the_dispersion_of_the_ising_chain(q):
    run = at([q, 0], lattice="chain", h_x=2, operator="Z", t_max=1.5)
    assert_one_peak(run, 2 * np.sqrt(5 - 4 * np.cos(np.pi * q)))


@pytest.mark.slow
@pytest.mark.parametrize("q", [[1, 1], [0.5, 0.5]], ids=str)
def test_the_dispersion_of_the_ferromagnet(q):
    run = at(q, model="heisenberg", J=-1, initial="+z", operator="X", t_max=1.6)
    assert_one_peak(run, 2 - np.cos(np.pi * np.array(q)).sum())


@pytest.mark.slow
@pytest.mark.parametrize("line", range(3))
def test_the_table_of_the_magnons_of_the_ising_model(line):
    table = reference_table("magnon_ising_hx_5")
    qx, qy, omega, uncertainty = (column[line] for column in table.columns.values())
    assert_one_peak(at([qx, qy], h_x=5, operator="Z", t_max=1.5), omega, uncertainty)


@pytest.mark.slow
def test_the_table_of_the_hot_heisenberg_model():
    """Its other momenta take larger cells, and are in the benchmark."""
    exact = reference_table("response_heisenberg_hot").renamed(pi_pi="correlation")
    run = at([1, 1], model="heisenberg", beta=0, operator="Z", t_max=0.6, measure_at=exact.times)
    assert assert_covered(run, exact) < 5e-3
    assert run["trusted"].all()


@pytest.mark.slow
def test_the_error_covers_a_continuum_that_a_small_d_cannot_hold():
    run = at([0, 0], h_x=5, operator="X", t_max=0.5)
    exact = cluster_correlation({"ZZ": -1, "X": -5}, "X", [0, 0], run["t"], order=7)
    assert_covered(run, exact)


@pytest.mark.slow
@pytest.mark.parametrize("is_stored", [False, True])
def test_the_error_covers_a_gapless_chain_on_which_two_d_nearly_agree(here, is_stored):
    keys = {"model": "heisenberg", "lattice": "chain", "D": 4}
    if is_stored:
        ipepsrun.run(keys | {"kind": "ground"}, "start.h5")
        keys["initial"] = {"from": "start.h5"}
    run = at([0.5, 0], **keys, operator="Z", t_max=0.1)
    ring = Torus(16, 1, "chain")
    hamiltonian = sum(ring.operator(2 * letter) for letter in "XYZ").real
    state = eigsh(hamiltonian, 1, which="SA")[1].reshape((2,) * 16)
    wave = np.tensordot(1j ** np.arange(16), 1 - 2 * np.indices(state.shape), 1)
    exact = np.sum(abs(wave * state) ** 2) / 16
    assert abs(run["correlation"][0] - exact) <= run["error"][0] <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("bond", [None, 2])
def test_a_stored_ground_state_has_the_same_magnon(here, bond):
    ipepsrun.run({"kind": "ground", "lattice": "chain", "h_x": 2, "D": 4}, "start.h5")
    keys = {"lattice": "chain", "h_x": 2, "initial": {"from": "start.h5"}, "D": bond}
    assert_one_peak(at([1, 0], **keys, operator="Z", t_max=1.5), 6)
