"""Random Bose-Hubbard models. Every third pair of seeds has hard-core bosons."""

from functools import cached_property

import numpy as np

from tests.accuracy.calibration.case import Case, rounded
from tests.accuracy.calibration.tomography import Tomography
from tests.exact.bosons import bose_hubbard, bosons, with_condensate
from tests.exact.clusters import cluster_quench, cluster_thermal

# Smaller than for spins, as three levels are costly.
_BONDS = {"simple": (2, 3, 4), "ntu": (2, 3, 4), "full": (2, 3), "variational": (2, 3)}


class _BoseHubbard(Case):
    columns = ("n", "n_stag", "n2", "hopping", "b")
    bonds, steps, largest_bond = _BONDS, dict.fromkeys(_BONDS, (1, 2)), 5

    @property
    def n_max(self):
        return 1 if self.seed // 2 % 3 == 0 else 2

    @cached_property
    def tomography(self):
        """Of the mean bond, as `error_trotter` is."""
        return Tomography(self.n_max + 1)

    @property
    def system(self):
        return self.tomography.added_to(bosons(self.n_max))

    @property
    def terms(self):
        return bose_hubbard(self.physics["U"], self.physics["mu"])

    def draw_model(self, rng):
        repulsion = np.exp(rng.uniform(np.log(2), np.log(20)))
        couplings = {"U": repulsion, "mu": repulsion * rng.uniform(-0.2, 0.8)}
        return {"model": "bose_hubbard", "n_max": self.n_max} | rounded(couplings)


class BosonQuench(_BoseHubbard):
    name, seeds = "boson_quench", range(24)

    def draw(self, rng):
        def amplitudes():
            return {"amplitudes": rng.uniform(0.1, 1, self.n_max + 1).round(2).tolist()}

        more, fewer = sorted(rng.choice(self.n_max + 1, 2, replace=False).tolist(), reverse=True)
        wave = {"A": {"n": more}, "B": {"n": fewer}}
        mott = {"n": 1} if self.n_max > 1 else wave  # a full lattice would stand still
        starts = [mott, wave, amplitudes(), {"A": amplitudes(), "B": amplitudes()}]
        keys = {"initial": starts[self.seed // 2 % 4], "t_max": 0.32 / self.n_max}
        return self.draw_model(rng) | keys

    def solve(self):
        initial, levels = self.physics["initial"], np.eye(self.n_max + 1)
        sites = {letter: initial.get(letter, initial) for letter in "AB"}
        start = {a: site.get("amplitudes") or levels[site["n"]] for a, site in sites.items()}
        order = 8 if self.n_max == 1 else 7
        table = cluster_quench(self.terms, start, self.times, order, self.system)
        return with_condensate(table)


class BosonThermal(_BoseHubbard):
    name, kind, seeds, is_pooled = "boson_thermal", "thermal", range(12), True

    def draw(self, rng):
        return self.draw_model(rng) | {"beta_max": 0.2 / self.n_max}

    def solve(self):
        order = 6 if self.n_max == 1 else 5
        return with_condensate(cluster_thermal(self.terms, self.times, order, self.system))
