"""Random models of spins 1/2 with terms on bonds."""

import numpy as np

from tests.accuracy.calibration.case import Case, rounded
from tests.exact.clusters import cluster_quench, cluster_thermal
from tests.exact.spins import NAMED_STATES, Spins

COLUMNS = ("x", "y", "z", "z_stag", "xx", "yy", "zz")
_BOND_TERMS = ("XX", "YY", "ZZ", "XZ", "XY", "YZ")


def random_direction(rng):
    return {"theta": round(rng.uniform(0, 3), 2), "phi": round(rng.uniform(0, 6), 2)}


def random_start(rng):
    angles = random_direction(rng)
    return [angles, angles, "neel", str(rng.choice(list(NAMED_STATES)))][rng.integers(4)]


def exact_start(initial):
    """A spec's `initial`, as the expansion takes it."""
    if isinstance(initial, str):
        return NAMED_STATES[initial]
    if "theta" in initial:
        return Spins(**initial)
    return {letter: Spins(**angles).spinor(1) for letter, angles in initial.items()}


class _SpinModel(Case):
    """The squares of its bond couplings add up to 1. Every other pair of seeds has but one."""

    columns = COLUMNS

    def draw_model(self, rng):
        names, real = ["ZZ"], self.kind == "thermal"  # a complex Gibbs state takes minutes
        if not self.has_one_term:
            known = _BOND_TERMS[:4] if real else _BOND_TERMS
            names = list(map(str, rng.choice(known, rng.integers(2, 4), replace=False)))
        terms = {name: rng.choice([-1, 1]) * rng.uniform(0.3, 1) for name in names}
        terms |= {name[::-1]: terms[name] for name in names if rng.random() < 0.7}
        size = np.linalg.norm(list(terms.values()))
        terms = {name: coupling / size for name, coupling in terms.items()}
        strength = np.exp(rng.uniform(np.log(0.5), np.log(5)))
        terms["X"] = -strength * rng.uniform(0.4, 1)
        others = [letter for letter in ("Z" if real else "YZ") if rng.random() < 0.6]
        terms |= {letter: strength * rng.uniform(-0.5, 0.5) for letter in others}
        return {"model": "custom", "terms": rounded(terms)}

    @property
    def has_one_term(self):
        return self.seed // 2 % 2 == 0

    @property
    def fits_one_tensor(self):
        return self.has_one_term and self.physics.get("initial") != "neel"


class SpinQuench(_SpinModel):
    name, stream = "quench", 0

    def draw(self, rng):
        end = 0.48 if self.has_one_term else 0.24
        return self.draw_model(rng) | {"initial": random_start(rng), "t_max": end}

    def solve(self):
        start = exact_start(self.physics["initial"])
        return cluster_quench(self.physics["terms"], start, self.times)


class SpinThermal(_SpinModel):
    name, kind, stream = "thermal", "thermal", 1

    def draw(self, rng):
        return self.draw_model(rng) | {"beta_max": 0.24}

    def solve(self):
        return cluster_thermal(self.physics["terms"], self.times, order=7)
