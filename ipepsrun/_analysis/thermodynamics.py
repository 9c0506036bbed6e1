"""Thermodynamic functions of a whole table of thermal rows."""

import numpy as np

from ipepsrun._core.base.tensors import Tensor

_RESOLVED = 0.05  # two stencils must agree to this part of the slope
_SMOOTH = 0.5  # and the secants on both sides to this, lest the stencils agree by chance


def derived_columns(beta: Tensor, energy: Tensor, log_z: Tensor) -> dict[str, Tensor]:
    """Free energy, entropy and specific heat per site; NaN where they are undefined."""
    free_energy = np.divide(-log_z, beta, out=np.full(len(beta), np.nan), where=beta > 0)
    heat = np.where(beta > 0, -(beta**2) * _slope(beta, energy), 0.0)
    return {
        "free_energy": free_energy,
        "entropy": log_z + beta * energy,
        "specific_heat": np.where(heat >= 0, heat, np.nan),
    }


def temperatures(beta: Tensor) -> Tensor:
    """1/β, NaN at β = 0. A temperature that was typed comes back to its last digit."""
    with np.errstate(divide="ignore", over="ignore"):
        inverse = np.where(beta > 0, 1 / beta, np.nan)
        short = np.array([float(f"{value:.15g}") for value in inverse])
        return np.where(1 / short == beta, short, inverse)


def _slope(x: Tensor, y: Tensor) -> Tensor:
    """dy/dx from the five nearest rows; NaN where they are too far apart to resolve it."""
    if len(x) < 4:
        return np.full(len(x), np.nan)
    fine, coarse = _stencil_slope(x, y, min(len(x), 5)), _stencil_slope(x, y, 3)
    bend = np.pad(abs(np.diff(np.diff(y) / np.diff(x))), 1, mode="edge")
    doubt = np.maximum(abs(fine - coarse) / _RESOLVED, bend / _SMOOTH)
    return np.where(doubt <= abs(fine) + 1e-8, fine, np.nan)


def _stencil_slope(x: Tensor, y: Tensor, points: int) -> Tensor:
    """At each x, the slope of the polynomial through the `points` rows around it."""
    first = np.clip(np.arange(len(x)) - points // 2, 0, len(x) - points)
    rows = first[:, None] + np.arange(points)
    offsets = x[rows] - x[:, None]
    width = np.ptp(offsets, axis=1)
    powers = (offsets / width[:, None])[..., None] ** np.arange(points)
    slope: Tensor = np.linalg.solve(powers, y[rows][..., None])[:, 1, 0] / width
    return slope
