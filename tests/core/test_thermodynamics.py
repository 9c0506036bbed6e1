"""Free energy, entropy and specific heat from tables of exact energies."""

import numpy as np
import pytest

from ipepsrun._analysis.thermodynamics import derived_columns, specific_heat_error
from tests.exact.solutions import onsager_energy, onsager_log_z, onsager_specific_heat


def onsager_columns(beta):
    energy, log_z = (np.vectorize(exact)(beta) for exact in (onsager_energy, onsager_log_z))
    return derived_columns(beta, energy, log_z)


def test_one_spin_in_a_field_on_an_uneven_grid():
    beta = np.append(np.linspace(0, 1, 51), 1.003)
    columns = derived_columns(beta, -np.tanh(beta), np.log(2 * np.cosh(beta)))
    odds = np.exp([beta, -beta]) / (2 * np.cosh(beta))
    assert columns["entropy"] == pytest.approx(-np.sum(odds * np.log(odds), axis=0), abs=1e-13)
    assert columns["specific_heat"] == pytest.approx((beta / np.cosh(beta)) ** 2, abs=1e-6)
    free_energy = -np.tanh(beta[1:]) - columns["entropy"][1:] / beta[1:]
    assert columns["free_energy"][1:] == pytest.approx(free_energy, abs=1e-12)


def test_onsagers_specific_heat_up_to_the_last_row():
    beta = np.linspace(0, 0.3, 16)
    exact = np.vectorize(onsager_specific_heat)(beta)
    assert onsager_columns(beta)["specific_heat"] == pytest.approx(exact, rel=2e-3)


def test_at_infinite_temperature_only_the_free_energy_is_undefined():
    columns = onsager_columns(np.zeros(1))
    assert np.isnan(columns["free_energy"][0])
    assert columns["entropy"][0] == pytest.approx(np.log(2))
    assert columns["specific_heat"][0] == 0


def test_too_few_rows_leave_the_specific_heat_undefined():
    assert np.isnan(onsager_columns(np.array([0, 0.1, 0.2]))["specific_heat"][1:]).all()


def test_rows_that_step_over_the_transition_leave_the_specific_heat_undefined():
    heat = onsager_columns(np.linspace(0, 0.8, 5))["specific_heat"]
    assert np.isnan(heat[2:]).all()


@pytest.mark.parametrize("drift", [0, 1e-2])
def test_the_error_of_the_specific_heat_covers_the_stencil_and_a_drift_of_the_energy(drift):
    beta = np.linspace(0, 1.5, 16)
    off = drift * beta**3
    energy = off - np.tanh(beta)
    rows = {"beta": beta, "energy": energy, "error_chi": 0 * off}
    rows |= dict.fromkeys(("error", "energy_error"), 1.5 * off)
    rows |= derived_columns(beta, energy, np.log(2 * np.cosh(beta)))
    miss, bar = abs(rows["specific_heat"] - (beta / np.cosh(beta)) ** 2), specific_heat_error(rows)
    assert (miss <= bar).all()
    assert bar.max() < 30 * miss.max()
