"""The estimated error of `xi`. docs/errors.md gives the reasons."""

from math import exp, log

from ipepsrun._core.accuracy.budget import Losses
from ipepsrun._core.measurement.contraction import Measurement

_MARGIN = 1.25  # on the range that the levels leave open
_WITHOUT_BAND = 0.5  # of ξ: levels that show no band may be those of the truncation


def xi_error(measurement: Measurement, losses: Losses) -> float:
    at_chi, xi, longest = measurement.xi
    if not xi:
        return 0.0
    if longest is None:  # at χ = 1, as on the chain, such a level is that of the state itself
        from_chi = _WITHOUT_BAND * xi * (measurement.contraction.env.chi > 1)
    else:
        from_chi = _MARGIN * max(xi - at_chi, longest - xi)
    # Lost states can move the eigenvalue exp(−1/ξ) by the root of their amplitude.
    exponent = 1 / xi + log(xi) + log(max(losses.amplitude, losses.ladder_error**0.5, 1e-300)) / 2
    # A ground state at a small D can have the right local values, and half its ξ.
    most = 1.0 if losses.ladder_error else _WITHOUT_BAND
    return from_chi + xi * min(exp(min(exponent, 0)), most)
