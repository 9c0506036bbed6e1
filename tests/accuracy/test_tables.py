"""Runs that truncate, against the reference tables."""

from math import inf

import pytest

from tests.accuracy.runs import METHODS, assert_error_covers, assert_within, quench, thermal
from tests.exact.tables import H0, outside_table, reference_table

pytestmark = pytest.mark.slow


def critical_quench(end, **keys):
    table = reference_table("quench_hx_h0").until(end)
    return quench(h_x=H0, D=3, chi=18, t_max=end, measure_every=2, **keys), table


def cooling_through_the_transition(**keys):
    table = reference_table("thermal_hx_2.5").until(1.2)
    return thermal(h_x=2.5, h_z=0.01, D=3, chi=18, beta_max=1.2, measure_every=5, **keys), table


def test_variational_quench_to_the_critical_field():
    """However well it is found, the best state of this D is off by about its `error` late on."""
    run, table = critical_quench(0.5)
    assert_within(run, table.until(0.4), x=2e-3, zz=4e-3)
    assert_error_covers(run, table, ["x", "zz"])
    assert run["global_gain"].max() > 0


def test_variational_does_not_jump_after_a_strong_quench():
    table = reference_table("quench_hx_2h0").at([0.3, 0.34, 0.38, 0.42])
    keys = {"h_x": 2 * H0, "D": 4, "ansatz": "single_site", "t_max": 0.42}
    run = quench(**keys, measure_at=table.times.tolist())
    assert_within(run, table, x=0.02)
    assert_error_covers(run, table, ["x", "zz"], looseness=inf)
    assert run["error"].max() < 0.05
    assert run["trusted"][1]
    assert run.at([0.3])["global_gain"] > 0  # so that it is more than the full update


def test_single_site_quench_to_the_critical_field():
    run, table = critical_quench(0.4, ansatz="single_site")
    assert_within(run, table, x=2e-3, zz=4e-3)
    assert_error_covers(run, table, ["x", "zz"], looseness=inf)  # its losses cancel in these two
    assert run["error"].max() < 0.03


def test_variational_thermal_state():
    run, table = cooling_through_the_transition()
    assert_within(run, table, z=8e-3, x=5e-3, energy=6e-3)
    assert_error_covers(run, table, ["x", "z", "zz"])


def test_single_site_thermal_state():
    run, table = cooling_through_the_transition(ansatz="single_site")
    assert_within(run, table, z=0.015, energy=8e-3)
    assert_error_covers(run, table, ["x", "z", "zz"], looseness=60)  # across the transition


def test_heisenberg_quench_from_the_neel_state():
    table = reference_table("quench_heisenberg_neel").until(0.5)
    run = quench(model="xxz", initial="neel", method="ntu", D=6, t_max=0.5, measure_every=5)
    assert_within(run, table, z_stag=1e-3)
    assert_error_covers(run, table, ["z_stag"])


@pytest.mark.parametrize("method", METHODS)
def test_heisenberg_thermal_state(method):
    series = outside_table("thermal_heisenberg_series").until(0.5)
    run = thermal(model="xxz", D=4, beta_max=0.5, method=method, measure_every=5)
    assert_within(run, series, energy=1e-3, log_z=1e-3)
