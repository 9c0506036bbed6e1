"""`ipepsrun critical`, on the classical Ising model and on rows that scale exactly."""

import numpy as np
import pytest

import ipepsrun
from ipepsrun._analysis.criticality import Points, critical_beta, fit_in_a_window
from tests.exact.solutions import CRITICAL_BETA
from tests.small_runs import THERMAL, csv_rows


def scaling_rows(beta_c, truncation=0.0, betas=(0.9, 1, 8)):
    field, beta = (a.ravel() for a in np.meshgrid([1e-3, 2e-3, 4e-3, 8e-3], np.linspace(*betas)))
    order = field ** (1 / 15) * (1 + np.tanh(0.2 * (beta - beta_c) / field ** (8 / 15))) / 2 + field
    return Points(field, beta, order, *np.full((2, len(beta)), truncation))


@pytest.mark.parametrize("beta_c", [0.93, 0.97])
def test_rows_that_scale_give_their_critical_point(beta_c):
    assert critical_beta(scaling_rows(beta_c)).beta_c == pytest.approx(beta_c, abs=1e-4)


@pytest.mark.parametrize("beta_c", [0.7, 2.9])
def test_rows_far_from_the_transition_are_left_out(beta_c):
    rows = scaling_rows(beta_c, betas=(0.02, 4, 200))
    window, fit = fit_in_a_window(rows)
    assert abs(fit.beta_c - beta_c) < fit.error < 0.01
    assert len(window.beta) < len(rows.beta) / 2


def test_rows_that_all_collapse_are_all_fitted():
    rows = scaling_rows(0.95)
    window, fit = fit_in_a_window(rows)
    assert (len(window.beta), fit) == (len(rows.beta), critical_beta(rows))


def test_spins_that_only_saturate_do_not_look_critical():
    """The Ising chain, whose power of the field passes through 1/15 too."""
    field, beta = scaling_rows(1.0, betas=(0.02, 4, 200))[:2]
    order = np.sinh(beta * field) / np.hypot(np.sinh(beta * field), np.exp(-2 * beta))
    chain = Points(field, beta, order, 0 * beta, 0 * beta)
    assert chain.power_of_the_field(3.2) == pytest.approx(1 / 15, rel=0.5)
    assert not chain.look_critical_at(3.2)
    assert scaling_rows(0.95).look_critical_at(0.95)


def test_a_drift_with_d_is_taken_out_and_counted_in_the_error():
    fit = critical_beta(scaling_rows(0.951, 1e-4), scaling_rows(0.953, 3e-4))
    assert fit.beta_c == pytest.approx(0.95, abs=1e-4)
    assert 1e-3 <= fit.error < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize(("coupling", "key"), [(1, "h_z"), (-1, "h_stag")])
def test_it_finds_onsagers_point(command, coupling, key):
    keys = {"J": coupling, key: [0.004, 0.008, 0.016], "D": 2, "method": "ntu", "dbeta": 0.01}
    keys |= {"ansatz": "single_site" if coupling > 0 else "checkerboard"}
    keys |= {"beta_max": 0.47, "measure_at": {"from": 0.41, "to": 0.47, "step": 0.01}}
    ipepsrun.sweep(keys | {"tolerance": 1e-3}, "fields", jobs=1)
    (row,) = csv_rows(command("critical", "fields", "-o", "collapse.png").stdout)
    assert list(row) == ["beta_c", "beta_c_error", "T_c", "T_c_error"]
    assert abs(float(row["beta_c"]) - CRITICAL_BETA) < float(row["beta_c_error"]) < 2e-3
    assert ipepsrun.critical("fields").T_c == float(row["T_c"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "beta_c"),
    [
        ({"J": 2, "dbeta": 0.002, "beta_max": 0.24}, CRITICAL_BETA / 2),
        # The spin-1 Ising model has T_c = 1.6936 J.
        ({"spin": 1, "D": 3, "dbeta": 0.01, "beta_max": 0.7}, 1 / 1.6936),
    ],
)
def test_a_sweep_from_infinite_temperature_needs_no_window(here, keys, beta_c):
    cheap = {"h_z": [0.004, 0.008, 0.016], "D": 2, "method": "ntu", "ansatz": "single_site"}
    ipepsrun.sweep(cheap | keys, "fields", jobs=1)
    found = ipepsrun.critical("fields")
    assert abs(found.beta_c - beta_c) < found.beta_c_error < 0.01 * beta_c
    assert not found.warnings


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*trusted")
def test_trusted_rows_that_end_before_the_transition_are_not_the_last_word(here):
    keys = {"h_x": 2, "h_z": [0.004, 0.008, 0.016], "D": 3, "chi": 8, "dbeta": 0.02}
    keys |= {"method": "ntu", "ansatz": "single_site", "beta_max": 0.7}
    points = ipepsrun.sweep(keys, "fields", jobs=1)
    found = ipepsrun.critical("fields")
    assert max(point["beta"][point["trusted"] == 1].max() for point in points) < found.beta_c
    assert "too few rows are trusted" in found.warnings[0]


def test_a_single_run_is_refused(command):
    ipepsrun.run(THERMAL, "run.h5")
    assert "needs a sweep over one of h_z" in command("critical", "run.h5", code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(("end", "words"), [(0.04, "needs 15 rows"), (0.16, "shows no transition")])
def test_a_sweep_that_cannot_tell_is_refused(command, end, words):
    ipepsrun.sweep(THERMAL | {"h_z": [0.01, 0.02, 0.04], "beta_max": end}, "hot", jobs=1)
    assert words in command("critical", "hot", code=2).stderr
