"""The classical Ising model below T_c, which D = 2 holds exactly: only the contraction can fail."""

from dataclasses import replace

import numpy as np
import pytest

import ipepsrun
from ipepsrun._analysis.thermodynamics import derived_columns
from ipepsrun._core.accuracy.equilibrium import GibbsReadout
from tests.accuracy.runs import quench, thermal


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{"h_z": 1e-4, "dbeta": 0.3, "beta_max": 0.9}, {"h_z": 1e-4, "dbeta": 0.9, "beta_max": 0.9}],
)
def test_a_remnant_of_the_other_branch_is_not_taken_for_a_long_xi(keys):
    beta = keys["beta_max"]
    exact = 1 / (4 * beta + 2 * np.log(np.tanh(beta)))  # Onsager's, of two domain walls
    run = thermal(D=2, method="ntu", **keys)
    assert 0.7 * exact < run["xi"][-1] < 1.02 * exact
    assert run["trusted"].all()


@pytest.mark.parametrize("beta", [0.25, 0.5, 0.6, 0.8])
def test_xi_error_covers_onsagers_length_on_both_sides_of_the_transition(beta):
    gap = 2 * beta + np.log(np.tanh(beta))
    exact, last = 1 / max(-gap, 2 * gap), thermal(beta_max=beta, measure_at=[beta]).at([beta])
    assert abs(last["xi"] - exact) <= last["xi_error"] <= exact / 2


def test_one_tensor_refuses_neel_order_in_place_of_a_wrong_log_z():
    with pytest.raises(ipepsrun.BreakdownError, match="ansatz: checkerboard"):
        thermal(D=2, J=-1, h_z=1, dbeta=1, beta_max=1, ansatz="single_site")


@pytest.mark.parametrize(("coupling", "order"), [(1, "z"), (-1, "z_stag")])
def test_spontaneous_order_is_yangs_on_a_named_branch(coupling, order):
    keys = {"dbeta": 0.25, "beta_max": 1, "measure_at": [1], "method": "ntu"}
    last = thermal(D=2, J=coupling, **keys).at([1])
    assert abs(last["branch"]) == last["trusted"] == 1
    assert last[order] == pytest.approx(last["branch"] * (1 - np.sinh(2) ** -4) ** 0.125, abs=1e-5)


def test_the_paramagnet_is_on_no_branch():
    run = thermal(D=2, dbeta=0.1, beta_max=0.4, method="ntu")
    assert not run["branch"].any()
    assert abs(run["z"]).max() < 1e-6


@pytest.mark.slow
def test_rows_far_apart_leave_the_specific_heat_empty():
    run = thermal(D=2, h_z=0.01, dbeta=0.2, beta_max=1, method="ntu")
    assert np.isnan(run.at([0.6])["specific_heat"][0])


def test_a_huge_step_of_free_spins_does_not_overflow():
    run = thermal(D=2, J=0, h_x=1, dbeta=100, beta_max=1000)
    assert run["log_z"][-1] == pytest.approx(1000)
    assert run["entropy"][-1] == pytest.approx(0, abs=1e-9)


def test_an_entropy_that_truncation_has_made_negative_is_shown_as_it_is():
    run = thermal(D=1, h_x=5, beta_max=2, dbeta=0.5, method="ntu")
    assert run["entropy"] == pytest.approx(run["log_z"] + run.times * run["energy"], abs=1e-12)
    assert derived_columns(np.ones(1), -np.ones(1), np.full(1, 0.9))["entropy"] == pytest.approx(
        -0.1
    )


@pytest.mark.slow
def test_one_row_that_does_not_converge_leaves_the_later_ones_trusted(here, monkeypatch):
    settled = GibbsReadout.settled

    def failing_once(readout, measurement, search, at):
        return replace(settled(readout, measurement, search, at), converged=at != 0.6)

    monkeypatch.setattr(GibbsReadout, "settled", failing_once)
    keys = {"D": 2, "h_z": 1e-4, "dbeta": 0.3, "beta_max": 0.9, "method": "ntu"}
    with pytest.warns(RuntimeWarning, match="beta = 0.6 .* until the contraction improves") as seen:
        run = ipepsrun.run(keys, "run.h5")
    assert len(seen) == 1
    assert run["converged"].tolist() == run["trusted"].tolist() == [1, 1, 0, 1]
    assert run["z"][-1] == pytest.approx((1 - np.sinh(1.8) ** -4) ** (1 / 8), abs=1e-4)


def test_a_step_that_turns_the_spins_full_circle_counts_as_too_long():
    run = quench(D=2, h_x=4 * np.pi / 0.02, t_max=0.05, method="ntu")
    assert run["error_trotter"][-1] > 0.5 * (1 - run["x"][-1]) > 0.005
