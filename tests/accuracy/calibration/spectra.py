"""Correlations in time of random spins 1/2: in warm states, and in gapped ground states."""

from dataclasses import replace

import numpy as np

from tests.accuracy.calibration.case import ROWS, Case, rounded
from tests.accuracy.calibration.ground import GappedGround
from tests.accuracy.calibration.verdicts import LARGEST_DOUBT
from tests.exact.response import cluster_correlation

MOMENTA = [0, 0], [1, 1], [1, 0], [0.5, 0.5]


class Spectrum(Case):
    kind, columns, seeds, is_pooled = "spectrum", ("correlation",), range(24), True
    order = 7

    def draw_wave(self, rng):
        momentum = MOMENTA[rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])]
        letter = str(rng.choice(list("XYZ")))
        return {"operator": letter, "momenta": [momentum], "momentum": momentum}

    def solve(self):
        keys = self.physics
        wave = keys["operator"], keys["momentum"]
        return cluster_correlation(keys["terms"], *wave, self.times, keys.get("beta"), self.order)

    def time_of(self, step):
        is_exact = step.number and self.truth("correlation", step.time)[1] <= LARGEST_DOUBT
        return step.time if is_exact else None


class ThermalSpectrum(Spectrum):
    name, largest_bond = "thermal_spectrum", 6

    def draw(self, rng):
        pairs = map(str, rng.choice(("XX", "YY", "ZZ"), rng.integers(1, 4), replace=False))
        terms = {name: rng.choice([-1, 1]) * rng.uniform(0.3, 1) for name in pairs}
        size = np.linalg.norm(list(terms.values()))
        terms = {name: coupling / size for name, coupling in terms.items()}
        terms |= {name: rng.uniform(-2, 2) for name in "XZ" if rng.random() < 0.6}
        state = rounded({"beta": rng.uniform(0, 0.25) * (rng.random() < 0.75)})
        keys = {"model": "custom", "terms": rounded(terms), "t_max": ROWS * 0.04}
        return keys | state | self.draw_wave(rng)

    def admits(self, method):
        return method == "ntu"

    def settings(self, method):
        rng = np.random.default_rng([self.seed, 2])
        return (
            {"D_max": self.largest_bond}
            if method == "automatic"
            else {"D": int(rng.integers(3, 6))}
        )


class GroundSpectrum(Spectrum):
    name, order = "ground_spectrum", 8

    def draw(self, rng):
        return GappedGround.draw(self, rng) | {"t_max": ROWS * 0.15} | self.draw_wave(rng)

    def solve(self):
        """Where the state orders, the expansion fails at all times."""
        table = super().solve()
        doubts = table["correlation_err"]
        doubts = doubts if doubts[0] <= LARGEST_DOUBT / 4 else np.ones(ROWS)
        return replace(table, columns=table.columns | {"correlation_err": doubts})

    def admits(self, method):
        return False

    def settings(self, method):
        return {}
