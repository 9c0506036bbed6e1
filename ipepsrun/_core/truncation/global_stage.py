"""Raise the fidelity per site above the full update's (Czarnik and Dziarmaga, arXiv:1804.03872).

A round is the paper's local pre-update of the whole site tensors, made conjugate to the previous
one, and a line search. So close to its top ln f is a parabola, and the gradient at one trial point
gives both the best point of the line and the gradient there.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipepsrun._core.ctmrg.contractions import site_environment
from ipepsrun._core.ipeps import IPEPS, symmetrised
from ipepsrun._core.linalg import pseudo_inverse
from ipepsrun._core.settings import Settings
from ipepsrun._core.tensors import Tensor
from ipepsrun._core.truncation.fidelity import Fidelity

_TRIAL_STEP = 0.5  # neighbouring sites mend the same loss, so the whole pre-update overshoots
_UNSEARCHED_STEP = 0.75  # of the shortest searched one
_CHECKED_GAIN = 0.5  # a claim to have mended more of the loss is checked by Baxter's ratio


class Optimum(NamedTuple):
    state: IPEPS
    gain: float  # in ln f per site
    rounds: int


def maximise_fidelity(fidelity: Fidelity, loss: float, settings: Settings) -> Optimum:
    """Go on from the state of `fidelity`, which has −ln f = `loss`."""
    found = _climb(fidelity, loss, settings)
    gain = found.gain if found.gain < _CHECKED_GAIN * loss else fidelity.gain(found.state)
    if not 0 < gain < loss:  # f fell, or rose above 1 by feeding on contraction errors
        return Optimum(fidelity.state, 0.0, found.rounds)
    return found._replace(gain=gain)


def _climb(fidelity: Fidelity, loss: float, settings: Settings) -> Optimum:
    state = fidelity.state
    # Where the metric is weaker than the lost amplitude, the pre-update would not be small.
    pre_update = _pre_update(fidelity, cutoff=max(loss**0.5, settings.pinv_tol))
    point, gradient = state.vector(), fidelity.gradient()
    direction = pre_update(gradient)
    gain, rounds, shortest = 0.0, 0, 1.0
    while (slope := _slope(gradient, direction)) > 0:
        converged = rounds > 0 and slope * shortest / 2 < settings.global_tol * loss
        if converged or rounds == settings.global_max_rounds:
            step = _UNSEARCHED_STEP * shortest
            point, gain = point + step * direction, gain + step * slope / 2
            break
        rounds += 1
        trial = state.with_vector(state.vector() + _TRIAL_STEP * direction)
        change = fidelity.gradient_change(trial) / _TRIAL_STEP
        curvature = -_slope(change, direction)
        if not curvature > 0:
            break
        step = min(slope / curvature, 1.0)
        point, gradient = point + step * direction, gradient + step * change
        gain, shortest = gain + step * (slope - step * curvature / 2), min(shortest, step)
        steepest = pre_update(gradient)
        direction = steepest + max(_slope(change, steepest) / curvature, 0) * direction
    return Optimum(state.with_vector(point), gain, rounds)


def _pre_update(fidelity: Fidelity, cutoff: float) -> Callable[[Tensor], Tensor]:
    """Gradient ↦ Ã − A, with Ã = pinv(G) V the best tensor for one site while the others stay."""
    state, count = fidelity.state, len(fidelity.state.sites)
    metrics = []
    for sublattice, site in enumerate(state.sites):
        rows = site.reshape(site.shape[0] * site.shape[1], -1)
        metric = site_environment(fidelity.norm_env, sublattice).reshape(rows.shape[1], -1).T
        metric = metric / np.vdot(rows, rows @ metric)
        metrics.append((rows, rows @ metric, pseudo_inverse(metric, cutoff)))

    def allowed(change: Tensor) -> Tensor:
        return symmetrised(change) if state.symmetric else change

    def apply(gradient: Tensor) -> Tensor:
        shifts = []
        by_site = state.with_vector(count * gradient).sites
        for part, (rows, dual, inverse) in zip(by_site, metrics, strict=True):
            shift = allowed(part).reshape(rows.shape) @ inverse
            shift -= np.vdot(dual, shift) * rows  # Ã keeps the norm and the phase of A
            shifts.append(allowed(shift.reshape(part.shape)))
        return IPEPS(tuple(shifts)).vector()

    return apply


def _slope(gradient: Tensor, direction: Tensor) -> float:
    return 2 * float(np.vdot(direction, gradient).real)
