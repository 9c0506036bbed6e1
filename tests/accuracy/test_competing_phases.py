"""Thermal states in which a contraction has more than one fixed point."""

from dataclasses import replace

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.measurement.fixed_points import FixedPointSearch
from ipepsrun._core.operators.mean_field import least_log_z
from tests.accuracy.runs import quench, slow, thermal
from tests.core.processes import model_of


def yang(beta):
    return (1 - np.sinh(2 * beta) ** -4) ** (1 / 8)


def blume_capel(anisotropy, beta, coupling=-1, **keys):
    terms = {"ZZ": coupling, "Z^2": anisotropy}
    return thermal(model="custom", spin=1, terms=terms, beta_max=beta, **keys).at([beta])


def dilute_phases(anisotropy, beta):
    """(ln Z, ⟨Z²⟩) of the empty and of the full lattice, to first order in their defects."""
    spins, holes = 2 * np.exp(-beta * anisotropy), np.exp(-beta * (4 - anisotropy))
    return (spins, spins), (beta * (2 - anisotropy) + holes, 1 - holes)


@pytest.mark.parametrize(
    ("anisotropy", "keys"),
    [
        (1.98, {"measure_at": [5]}),
        slow(1.98, {"D": 3, "dbeta": 1, "method": "ntu", "ansatz": "checkerboard"}),
        (1.99, {"D": 3, "dbeta": 1, "method": "ntu", "coupling": 1}),
        (2.02, {"measure_at": [5]}),
        slow(1.98, {}),
    ],
)
def test_a_first_order_transition_leaves_the_metastable_phase(anisotropy, keys):
    last = blume_capel(anisotropy, 5, **keys)
    log_z, density = max(dilute_phases(anisotropy, 5))
    assert last["log_z"] == pytest.approx(log_z, abs=1e-4)
    assert last["z2"] == pytest.approx(density, abs=1e-4)
    assert last["trusted"] == 1


def test_a_phase_below_the_bound_of_a_product_state_is_not_trusted(monkeypatch):
    monkeypatch.setattr(FixedPointSearch, "dominant", lambda self, own, *others: own)
    keys = {"model": "custom", "spin": 1, "terms": {"ZZ": -1, "Z^2": 1.98}, "beta_max": 2.5}
    with pytest.warns(RuntimeWarning, match="missed the stable phase"):
        run = ipepsrun.run(keys | {"D": 3, "dbeta": 2.5, "method": "ntu"}, save=False)
    assert run["z2"][-1] < 0.03  # the stable phase has 0.99
    assert run["trusted"][-1] == 0


def test_phases_that_the_error_cannot_tell_apart_are_not_trusted(monkeypatch):
    dominant = FixedPointSearch.dominant
    monkeypatch.setattr(
        FixedPointSearch,
        "dominant",
        lambda self, *given: dominant(replace(self, state_error=0.02), *given),
    )
    keys = {"model": "custom", "spin": 1, "terms": {"ZZ": -1, "Z^2": 1.99}, "beta_max": 5}
    with pytest.warns(RuntimeWarning, match="two phases have the same free energy"):
        run = ipepsrun.run(keys | {"D": 3, "dbeta": 2.5, "method": "ntu"}, save=False)
    assert run["trusted"].tolist() == [1, 0, 1]


@pytest.mark.parametrize("field", [1e-5, -1e-12])
def test_a_tiny_field_picks_its_branch_in_one_long_step(field):
    last = thermal(h_z=field, beta_max=1, measure_at=[1]).at([1])
    assert last["z"] == pytest.approx(np.sign(field) * yang(1), abs=1e-5)
    assert last["trusted"] == 1


@pytest.mark.slow
def test_a_tiny_staggered_field_picks_its_branch():
    last = thermal(J=-1, h_stag=-1e-7, D=2, dbeta=1, beta_max=1, method="ntu").at([1])
    assert last["z_stag"] == pytest.approx(-yang(1), abs=1e-5)


@pytest.mark.parametrize("beta", [3, 5])
def test_the_chain_responds_to_a_tiny_field_over_its_whole_xi(beta):
    field = 1e-6
    last = thermal(lattice="chain", h_z=field, beta_max=beta, measure_at=[beta]).at([beta])
    exact = np.sinh(beta * field) / np.sqrt(np.sinh(beta * field) ** 2 + np.exp(-4 * beta))
    assert last["z"] == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
def test_a_chain_whose_gap_is_lost_in_rounding_is_right_or_not_trusted():
    last = thermal(lattice="chain", h_z=1e-9, D=2, dbeta=15, beta_max=15).at([15])
    assert abs(last["z"] - 1) <= last["error"] or not last["trusted"]


@pytest.mark.slow
def test_stripes_that_two_sublattices_cannot_hold_are_right_or_not_trusted():
    terms = {"ZZ@row": -1, "ZZ@column": 1}
    keys = {"D": 2, "chi": 4, "dbeta": 1, "beta_max": 1, "method": "ntu", "ctm_max_sweeps": 40}
    last = thermal(model="custom", terms=terms, **keys).at([1])
    assert last["log_z"] == pytest.approx(2.00035, abs=1e-3) or not last["trusted"]


@pytest.mark.slow
def test_jumps_keep_the_branch_of_an_ordered_start(here):
    ipepsrun.run({"beta_max": 0.6, "measure_at": [0.6]}, "start.h5")
    run = quench(initial={"from": "start.h5"}, jumps={"dephasing": 0.1}, t_max=0.05)
    assert run["z"] == pytest.approx(yang(0.6), abs=1e-4)  # dephasing conserves it


@pytest.mark.parametrize("beta", [0.0, 0.3, 40.0])
def test_the_bound_is_exact_for_free_spins(beta):
    bound = least_log_z(model_of({"X": 0.6, "Z": -0.8}), beta)
    assert bound == pytest.approx(np.log(2 * np.cosh(beta)))


def test_the_bound_lies_just_below_onsagers_value_at_a_low_temperature():
    assert 2.0003 < least_log_z(model_of({"ZZ": -1}), 1.0) < 2.000348
