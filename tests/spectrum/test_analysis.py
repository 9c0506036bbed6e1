"""S(ω) and its peaks, from correlations that are made up."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from ipepsrun._analysis.spectra import Correlation

TIMES = np.linspace(0, 6, 61)


def made_up(values, error=1e-3, beta=None):
    return Correlation(TIMES, values, np.full(len(TIMES), error), beta)


@pytest.mark.parametrize("beta", [None, 0, 0.3])
def test_the_spectrum_has_the_whole_weight_and_the_stated_resolution(beta):
    correlation = made_up(0.7 * np.cos(9 * TIMES), beta=beta)
    omega = correlation.frequencies(6)
    values, _ = correlation.spectrum(omega)
    assert trapezoid(values, omega) == pytest.approx(0.7, rel=1e-3)
    above_half = omega[(values > values.max() / 2) & (omega > 0)]
    assert np.ptp(above_half) == pytest.approx(correlation.resolution, rel=0.06)
    if beta is not None:
        assert values[::-1] == pytest.approx(np.exp(-beta * omega) * values, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_peaks_are_within_their_bars_of_the_truth_whatever_the_error_does(seed):
    rng = np.random.default_rng(seed)
    omegas, weights = np.array([3, 8]) + rng.uniform(0, 3, 2), rng.uniform(0.2, 1, 2)
    fault = 0.01 * np.cos(rng.choice(omegas) * TIMES + rng.uniform(0, 6))
    peaks = made_up(np.cos(np.outer(TIMES, omegas)) @ weights + fault, error=0.01).peaks()
    for peak, omega, weight in zip(peaks, omegas, weights, strict=True):
        assert abs(peak.omega - omega) <= peak.omega_error < 0.05
        assert abs(peak.weight - weight) <= peak.weight_error


def test_a_warm_peak_has_its_share_by_detailed_balance():
    (peak,) = made_up(np.cos(4 * TIMES), beta=0.25).peaks()
    assert peak.weight == pytest.approx(1 / (1 + np.exp(-1)), rel=1e-4)


@pytest.mark.parametrize("values", [np.exp(-(TIMES**2) / 2), np.zeros(61)], ids=["broad", "none"])
def test_no_peak_is_made_up(values):
    assert made_up(values).peaks() == []


def test_a_conserved_operator_has_its_peak_at_zero():
    (peak,) = made_up(np.ones(61)).peaks()
    assert (peak.omega, peak.weight) == (0, 1)
    assert 1 - np.cos(peak.omega_error * 6) >= 1e-3
