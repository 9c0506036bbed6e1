"""The closed solutions against each other and against textbook values."""

import numpy as np
import pytest

from tests.exact.solutions import (
    CRITICAL_BETA,
    onsager_correlation_length,
    onsager_energy,
    onsager_log_z,
    onsager_specific_heat,
    precession,
)
from tests.exact.spins import NAMED_STATES

CATALAN = 0.915965594177219


def slope(function, x, step=1e-5):
    return (function(x + step) - function(x - step)) / (2 * step)


def test_log_z_at_infinite_and_critical_temperature():
    assert onsager_log_z(0) == pytest.approx(np.log(2))
    assert onsager_log_z(CRITICAL_BETA) == pytest.approx(np.log(2) / 2 + 2 * CATALAN / np.pi)


@pytest.mark.parametrize("beta", [0.1, 0.3, 0.6])
def test_energy_and_specific_heat_are_derivatives_of_log_z(beta):
    assert onsager_energy(beta) == pytest.approx(-slope(onsager_log_z, beta))
    assert onsager_specific_heat(beta) == pytest.approx(-(beta**2) * slope(onsager_energy, beta))


def test_correlation_length_diverges_with_the_known_amplitude():
    assert onsager_correlation_length(CRITICAL_BETA - 1e-5) == pytest.approx(1 / 4e-5, rel=1e-4)


def test_a_spin_turns_from_x_to_y_under_z():
    times = np.linspace(0, 1, 5)
    spin = precession({"Z": lambda t: t}, NAMED_STATES["+x"], times)
    assert spin["x"] + 1j * spin["y"] == pytest.approx(np.exp(1j * times**2), abs=1e-11)
