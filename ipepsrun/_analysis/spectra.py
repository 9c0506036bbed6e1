"""From the correlation in time C(t) = ∫ S(ω) cos ωt dω to S(ω), and to its peaks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

Array = NDArray[np.float64]

_WINDOW = 3  # standard deviations of the Gaussian window, up to the last time
_FULL_WIDTH = 2 * np.sqrt(2 * np.log(2))
_PER_TURN = 16  # frequencies in each π/t
_MOST_WAVES = 4
_FAINT = 3e-3  # of the whole weight: no further wave is fitted to less
_SHARP = 0.5  # of its frequency, that the width of a peak and its uncertainty must stay below
_AT_REST = 0.05  # of the weight; a larger error cannot tell a constant from a slow wave


class Peak(NamedTuple):
    omega: float
    omega_error: float
    weight: float
    weight_error: float


@dataclass(frozen=True)
class Correlation:
    """At two or more rising times from 0 on. A ground state has no `beta`."""

    times: Array
    values: Array
    errors: Array
    beta: float | None

    @property
    def resolution(self) -> float:
        """The full width at half height that a sharp line gets in `spectrum`."""
        return float(_FULL_WIDTH * _WINDOW / self.times[-1])

    @property
    def nyquist(self) -> float:
        return float(np.pi / np.diff(self.times).max())

    def frequencies(self, end: float) -> Array:
        """Those on a grid that all momenta of a run to `end` share."""
        spacing = np.pi / (_PER_TURN * end)
        count = int(self.nyquist / spacing + 1e-6)
        return spacing * np.arange(0 if self.beta is None else -count, count + 1.0)

    def spectrum(self, omega: Array) -> tuple[Array, Array]:
        """S(ω) with its error. The window is applied first, and detailed balance after it."""
        gaps, times = np.diff(self.times), self.times
        weights = (np.append(gaps, 0) + np.append(0, gaps)) / 2
        weights *= np.exp(-((_WINDOW * times / times[-1]) ** 2) / 2)
        kernel = 2 / np.pi * self._share(omega)[:, None] * np.cos(np.outer(omega, times)) * weights
        return kernel @ self.values, abs(kernel) @ self.errors

    def peaks(self) -> list[Peak]:
        """Of the fewest damped waves that fit within the error, those that are sharp."""
        weight, end = self.values[0], self.times[-1]
        if not weight > self.errors[0]:
            return []
        allowed = self.errors + _FAINT * weight
        if (abs(self.values - weight) <= allowed).all():
            miss = (abs(self.values - weight) + self.errors).max()
            slowest = 2 * np.sqrt(miss / weight) / end
            return [Peak(0.0, slowest, weight, miss)] if miss < _AT_REST * weight else []
        waves, rest = np.zeros((0, 3)), self.values
        while (abs(rest) > allowed).any() and len(waves) < min(_MOST_WAVES, len(self.times) // 3):
            waves = self._fitted(np.vstack([waves, self._strongest(rest, allowed)]), allowed)
            rest = self.values - self._sum(waves)
        if not len(waves):
            return []
        # The worst that errors within the bars, and the misfit, can do to each parameter.
        inverse = np.linalg.pinv(self._slopes(waves) / allowed[:, None], 1e-12) / allowed
        shifts = (abs(inverse) @ (self.errors + abs(rest))).reshape(-1, 3)
        found = []
        for (height, turn, damping), (of_height, of_turn, _) in zip(waves, shifts, strict=True):
            if height > of_height and max(np.sqrt(damping), of_turn) < _SHARP * turn:
                share = float(self._share(np.array(turn / end)))
                found.append(Peak(turn / end, of_turn / end, share * height, share * of_height))
        return sorted(found)

    def _share(self, omega: Array) -> Array:
        """Of the weight at ±ω, that at ω: S(−ω) = exp(−βω) S(ω)."""
        return np.ones_like(omega) if self.beta is None else expit(self.beta * omega)

    # A wave is (a, φ, g), for a cos(φ s) exp(−g s²/2) with s = t/t_last. Like C, it is even in t.

    def _parts(self, waves: Array) -> tuple[Array, Array, Array]:
        passed = self.times[:, None] / self.times[-1]
        return passed, passed * waves[:, 1], np.exp(-waves[:, 2] * passed**2 / 2)

    def _sum(self, waves: Array) -> Array:
        _, phases, envelopes = self._parts(waves)
        return np.asarray((np.cos(phases) * envelopes) @ waves[:, 0])

    def _slopes(self, waves: Array) -> Array:
        passed, phases, envelopes = self._parts(waves)
        cosines, sines = np.cos(phases) * envelopes, np.sin(phases) * envelopes
        slopes = cosines, -waves[:, 0] * passed * sines, -waves[:, 0] * passed**2 / 2 * cosines
        return np.stack(slopes, axis=-1).reshape(len(passed), -1)

    def _strongest(self, rest: Array, allowed: Array) -> Array:
        """The undamped wave that explains most of `rest`."""
        end = self.times[-1]
        turns = np.arange(0.5, _PER_TURN * self.nyquist * end / np.pi) * np.pi / _PER_TURN
        cosines = np.cos(np.outer(turns, self.times / end)) / allowed
        overlaps, norms = cosines @ (rest / allowed), (cosines**2).sum(axis=1)
        best = np.argmax(overlaps / np.sqrt(norms))
        return np.array([abs(overlaps[best]) / norms[best], turns[best], 0.01])

    def _fitted(self, waves: Array, allowed: Array) -> Array:
        from scipy.optimize import least_squares  # slow to load, and no run needs it

        fit = least_squares(
            lambda flat: (self._sum(flat.reshape(-1, 3)) - self.values) / allowed,
            waves.ravel(),
            lambda flat: self._slopes(flat.reshape(-1, 3)) / allowed[:, None],
            bounds=(0, np.tile([np.inf, self.nyquist * self.times[-1], np.inf], len(waves))),
            x_scale="jac",
        )
        return np.asarray(fit.x.reshape(-1, 3))
