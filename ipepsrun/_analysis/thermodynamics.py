"""Thermodynamic functions of a whole table of thermal rows."""

from collections.abc import Mapping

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


def specific_heat_error(rows: Mapping[str, Tensor]) -> Tensor:
    """C is β² times the slope of the energy, so its error is β² times that of the slope.

    The errors of truncation and of the step change smoothly. That of χ is new in every row.
    """
    beta, energy, error = rows["beta"], rows["energy"], rows["energy_error"]
    if len(beta) < 4:
        return np.where(beta > 0, np.nan, 0.0)
    (near, weights), fewer = (_stencil(beta, min(len(beta), 5) - n) for n in (0, 1))
    of_stencil = abs(_applied((near, weights), energy) - _applied(fewer, energy))
    growth = abs(np.diff(error) / np.diff(beta))
    smooth = np.maximum(np.pad(growth, (1, 0), "edge"), np.pad(growth, (0, 1), "edge"))
    smooth = np.maximum(smooth, abs(_applied((near, weights), error)))
    smooth = np.maximum(smooth, error / np.where(beta > 0, beta, np.inf))
    noise = error * rows["error_chi"] / np.maximum(rows["error"], 1e-300)
    total = beta**2 * (2 * of_stencil + smooth + _applied((near, abs(weights)), noise))
    return np.where(np.isfinite(rows["specific_heat"]), total, np.nan)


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
    fine, coarse = (_applied(_stencil(x, points), y) for points in (min(len(x), 5), 3))
    bend = np.pad(abs(np.diff(np.diff(y) / np.diff(x))), 1, mode="edge")
    doubt = np.maximum(abs(fine - coarse) / _RESOLVED, bend / _SMOOTH)
    return np.where(doubt <= abs(fine) + 1e-8, fine, np.nan)


def _stencil(x: Tensor, points: int) -> tuple[Tensor, Tensor]:
    """For each x, the `points` rows around it, and their weights in a polynomial's slope there."""
    first = np.clip(np.arange(len(x)) - points // 2, 0, len(x) - points)
    rows = first[:, None] + np.arange(points)
    offsets = x[rows] - x[:, None]
    width = np.ptp(offsets, axis=1, keepdims=True)
    powers = (offsets / width)[..., None] ** np.arange(points)
    return rows, np.linalg.inv(powers)[:, 1] / width


def _applied(stencil: tuple[Tensor, Tensor], y: Tensor) -> Tensor:
    total: Tensor = (stencil[1] * y[stencil[0]]).sum(axis=1)
    return total
