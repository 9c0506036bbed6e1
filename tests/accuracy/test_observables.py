"""Susceptibilities, structure factors, Loschmidt rates and entropies, against exact results."""

import numpy as np
import pytest
from scipy.special import entr

import ipepsrun
from tests.accuracy.runs import assert_own_errors_cover, assert_within, quench, slow, thermal
from tests.exact.fermions import chain_loschmidt, chain_transverse_susceptibility, chain_zz
from tests.exact.solutions import onsager_loschmidt
from tests.exact.tables import Table, outside_table, reference_table
from tests.small_runs import csv_rows

CLASSICAL = {"h_x": 0, "D": 2, "method": "ntu"}  # its gates commute, and D = 2 holds them


def assert_agrees(run, exact, limit):
    """Every column of the table is within the limit, and within its own error bar."""
    names = [name for name in exact.columns if name != exact.axis and not name.endswith("_err")]
    assert_within(run, exact, **dict.fromkeys(names, limit))
    assert_own_errors_cover(run, exact, *names)


def table_like(run, columns):
    return Table(run.axis, {run.axis: run.times, **columns})


@pytest.mark.parametrize(("betas", "D"), [([0.25], 4), slow([0.5, 1], 10)])
def test_the_susceptibility_of_the_heisenberg_model_is_that_of_its_series(betas, D):
    exact = outside_table("thermal_heisenberg_susceptibility_series").at(betas)
    keys = {"beta_max": betas[-1], "measure_at": betas, "dbeta": 0.125}
    keys |= {"D": D, "chi": 8, "method": "ntu"}
    run = thermal(model="heisenberg", observables=["susceptibility"], **keys)
    assert_agrees(run, exact, 1e-3)
    assert run["susceptibility_error"].max() < 5e-3


def test_free_spins_respond_across_their_field_by_less_than_they_fluctuate():
    names = ["susceptibility", "S_ZZ(0.3,1)", "S_XX(0,0)"]
    run = thermal(J=0, h_x=1.5, beta_max=2, measure_at=[0.5, 2], observables=names)
    x = np.tanh(1.5 * run.times)
    exact = dict(zip(names, (x / 1.5, np.ones_like(x), 1 - x**2), strict=True))
    assert_agrees(run, table_like(run, exact), 1e-3)


@pytest.mark.slow
def test_the_transverse_susceptibility_of_the_ising_chain_is_that_of_free_fermions():
    keys = {"lattice": "chain", "terms": {"XX": -1, "Z": -0.8}, "D": 6, "method": "ntu"}
    run = thermal(**keys, beta_max=1, dbeta=0.05, measure_at=[0.5], observables=["susceptibility"])
    exact = [chain_transverse_susceptibility(0.8, beta) for beta in run.times]
    assert_agrees(run, table_like(run, {"susceptibility": np.array(exact)}), 1e-3)


@pytest.mark.slow
def test_the_classical_ising_chain_has_its_exact_responses_and_entropies():
    momenta = {"S_ZZ(1/3,0)": np.pi / 3, "S_ZZ(1,0)": np.pi}
    names = [*momenta, "susceptibility", "site_entropy", "pair_entropy", "ZZ@(7,0)"]
    run = thermal(**CLASSICAL, lattice="chain", beta_max=0.5, dbeta=0.5, observables=names)
    beta, u = run.times, np.tanh(run.times)
    exact = {name: (1 - u**2) / (1 - 2 * u * np.cos(q) + u**2) for name, q in momenta.items()} | {
        "susceptibility": beta * np.exp(2 * beta),
        "site_entropy": np.full(len(beta), np.log(2)),
        "pair_entropy": np.log(2) + entr((1 + u) / 2) + entr((1 - u) / 2),
        "ZZ@(7,0)": u**7,
    }
    assert_agrees(run, table_like(run, exact), 1e-4)


def test_the_zone_of_a_quench_keeps_the_sum_rule():
    keys = {"h_x": 3, "initial": "+z", "t_max": 0.2, "dtau": 0.05, "D": 2, "method": "ntu"}
    run = ipepsrun.run(keys | {"measure_every": "never", "tolerance": 1}, save=False, threads=1)
    zone = ipepsrun.measure(run, structure_factor="ZZ", points=4, threads=1)
    print(f"the mean is off by {zone['S'].mean() - 1 + run['z'][-1] ** 2:.1e}")
    assert np.ptp(zone["S"]) > 0.1
    assert zone["S"].mean() == pytest.approx(1 - run["z"][-1] ** 2, abs=1e-4)


def test_a_structure_factor_with_jumps():
    keys = {"jumps": {"dephasing": 0.5}, "t_max": 0.1, "dtau": 0.1, "D": 4, "method": "ntu"}
    run = quench(**keys, chi=8, observables=["S_YZ(1/3,0)"])
    cos, sin, decay = np.cos(2 * run.times), np.sin(2 * run.times), np.exp(-run.times)
    neighbours, itself = -3 * sin * cos**3 * decay, cos**4 * decay  # as YZ = iX on one site
    assert_agrees(run, table_like(run, {"S_YZ(1/3,0)": neighbours}), 1e-4)
    assert run["S_YZ(1/3,0)_imag"] == pytest.approx(itself, abs=1e-4)


@pytest.mark.slow
def test_the_table_of_the_loschmidt_rate():
    exact = reference_table("quench_loschmidt").renamed(s_0="S_ZZ(0,0)")
    names = ["loschmidt", "S_ZZ(0,0)"]
    keys = {"t_max": exact.times[-1], "measure_at": exact.times, "tolerance": 1e-3}
    run = quench(h_x=6, initial="+z", observables=names, **keys)
    assert_within(run, exact, loschmidt=1e-3)
    assert run.at(exact.times)["S_ZZ(0,0)"] == pytest.approx(exact["S_ZZ(0,0)"], rel=0.01, abs=1e-7)
    assert_own_errors_cover(run, exact, *names)


@pytest.mark.parametrize(("end", "spacing"), [(1, 0.25), slow(3, 0.05)])
def test_the_loschmidt_rate_of_the_ising_chain_through_its_cusps(end, spacing):
    """They lie at odd multiples of π / (4√(1 − h²)), which is 0.91 and 2.72."""
    rows = {"from": spacing, "to": end, "step": spacing}
    keys = {"t_max": end, "measure_at": rows, "tolerance": 1e-3, "observables": ["loschmidt"]}
    run = quench(lattice="chain", h_x=0.5, **keys)
    assert_agrees(run, table_like(run, {"loschmidt": chain_loschmidt(0.5, run.times)}), 1e-3)


@pytest.mark.parametrize("time", [slow(0.5), 1.2])
def test_the_loschmidt_rate_without_a_field_is_onsagers_at_an_imaginary_coupling(time):
    run = quench(**CLASSICAL, t_max=time, dtau=time, observables=["loschmidt"])
    exact = np.array([0, onsager_loschmidt(time)])
    assert_agrees(run, table_like(run, {"loschmidt": exact}), 1e-3)


def test_the_loschmidt_rate_compares_with_a_stored_start():
    """Under the same H it is that of the product start, as only the time between them counts."""
    first = ipepsrun.run(CLASSICAL | {"t_max": 0.1, "dtau": 0.1}, save=False, threads=1)
    keys = CLASSICAL | {"initial": first, "t_max": 0.15, "dtau": 0.15}
    run = quench(**keys, observables=["loschmidt"])
    assert run["loschmidt"][0] == pytest.approx(0, abs=1e-6)
    exact = np.array([0, onsager_loschmidt(0.15)])
    assert_agrees(run, table_like(run, {"loschmidt": exact}), 1e-3)


def test_the_entropy_of_a_spin_that_its_neighbours_dephase():
    run = quench(**CLASSICAL, t_max=0.2, dtau=0.1, observables=["site_entropy"])
    x = np.cos(2 * run.times) ** 4
    exact = entr((1 + x) / 2) + entr((1 - x) / 2)
    assert_agrees(run, table_like(run, {"site_entropy": exact}), 1e-6)


@pytest.mark.slow
def test_a_far_offset_on_the_chain_is_that_of_free_fermions():
    keys = {"t_max": 1.2, "dtau": 0.05, "order": 4, "D": 10, "method": "simple"}
    run = quench(lattice="chain", h_x=1, **keys, measure_every="never", observables=["ZZ@(5,0)"])
    exact = np.array([chain_zz(1, time, 5) for time in run.times])
    assert exact[-1] > 5e-3
    assert_agrees(run, table_like(run, {"ZZ@(5,0)": exact}), 1e-4)


@pytest.mark.slow
def test_the_diagonal_correlator_of_the_classical_ising_model_is_a_toeplitz_determinant(command):
    beta = 0.3
    ipepsrun.run(CLASSICAL | {"beta_max": beta, "dbeta": beta, "chi": 12}, "run.h5", threads=1)
    flags = "--correlator", "ZZ", "--direction", "1,1", "--distance", 3, "--threads", 1
    lines = csv_rows(command("measure", "run.h5", *flags).stdout)
    symbol = np.sinh(2 * beta) ** 2 - np.exp(-2j * np.pi * np.arange(256) / 256)
    entries = np.fft.fft(symbol / abs(symbol)).real / 256
    exact = [np.linalg.det(entries[np.subtract.outer(range(r), range(r))]) for r in (1, 2, 3)]
    assert [float(line["value"]) for line in lines] == pytest.approx(exact, abs=1e-5)


def test_a_term_that_a_symmetry_keeps_at_zero_has_no_error_until_a_field_breaks_it():
    keys = {"h_x": 3, "t_max": 0.1, "dtau": 0.05, "D": 2, "method": "ntu", "measure_at": [0.1]}
    kept, broken = (quench(**keys, h_z=h_z, observables=["XZ", "YZ"]) for h_z in (0, 0.5))
    assert abs(kept["XZ"][-1]) <= kept["XZ_error"][-1] < 1e-8
    assert min(kept["YZ_error"][-1], broken["XZ_error"][-1]) > 1e-6
