"""Closed solutions: Onsager's classical Ising model with J = 1, and one spin in a field."""

import numpy as np
from scipy.integrate import quad, solve_ivp
from scipy.special import ellipe, ellipk

from tests.exact.spins import value_at

CRITICAL_BETA = np.arcsinh(1.0) / 2


def onsager_log_z(beta):
    """ln Z per site."""
    m = _elliptic_parameter(beta)
    integral, _ = quad(
        lambda angle: np.log((1 + np.sqrt(1 - m * np.sin(angle) ** 2)) / 2),
        0,
        np.pi / 2,
        epsabs=1e-13,
    )
    return np.log(2 * np.cosh(2 * beta)) + integral / np.pi


def onsager_energy(beta):
    """The energy per site."""
    if beta == 0:
        return 0.0
    tanh = np.tanh(2 * beta)
    return -(1 + 2 / np.pi * (2 * tanh**2 - 1) * ellipk(_elliptic_parameter(beta))) / tanh


def onsager_specific_heat(beta):
    """The specific heat per site."""
    if beta == 0:
        return 0.0
    tanh, m = np.tanh(2 * beta), _elliptic_parameter(beta)
    bracket = ellipk(m) - ellipe(m) - (1 - tanh**2) * (np.pi / 2 + (2 * tanh**2 - 1) * ellipk(m))
    return 4 / np.pi * (beta / tanh) ** 2 * bracket


def onsager_correlation_length(beta):
    """The correlation length along a row, in the paramagnet."""
    if not 0 < beta < CRITICAL_BETA:
        raise ValueError(f"beta = {beta} is not in the paramagnet")
    return -1 / (np.log(np.tanh(beta)) + 2 * beta)


def precession(terms, initial, times):
    """The columns x, y, z of one spin under H = Σ coefficient × Pauli matrix, from t = 0."""

    def torque(time, spin):
        return 2 * np.cross([value_at(terms.get(axis, 0.0), time) for axis in "XYZ"], spin)

    span, start = (0, times[-1]), initial.bloch_vector()
    path = solve_ivp(torque, span, start, "DOP853", t_eval=times, rtol=1e-13, atol=1e-13)
    return dict(zip("xyz", path.y, strict=True))


def _elliptic_parameter(beta):
    return (2 * np.sinh(2 * beta) / np.cosh(2 * beta) ** 2) ** 2


def ising_chain_x(field, times):
    """⟨X⟩ of the Ising chain after a quench from +x. Each pair of momenta precesses like a spin."""
    k = (np.arange(4000) + 0.5) * np.pi / 4000
    energy = np.hypot(field - np.cos(k), np.sin(k))
    lost = (np.sin(k) / energy) ** 2 * np.sin(2 * np.outer(times, energy)) ** 2
    return 1 - 2 * lost.mean(axis=1)


def honeycomb_ising_energy(beta):
    """Per site, as the derivative of Houtappel's ln Z."""
    k, q = np.meshgrid(*[(np.arange(400) + 0.5) * np.pi / 200] * 2)
    waves, cosh, sinh = np.cos(k) + np.cos(q) + np.cos(k + q), np.cosh(2 * beta), np.sinh(2 * beta)
    slope = 6 * cosh**2 * sinh - 4 * sinh * cosh * waves
    return -np.mean(slope / (cosh**3 + 1 - sinh**2 * waves)) / 4


def onsager_loschmidt(time):
    """The rate from +x without a field, where the overlap is Z at the coupling it, over 2^N."""
    k, q = np.meshgrid(*[(np.arange(400) + 0.5) * np.pi / 400] * 2)
    inner = np.cos(2 * time) ** 2 - 1j * np.sin(2 * time) * (np.cos(k) + np.cos(q))
    return -np.log(abs(inner)).mean()
