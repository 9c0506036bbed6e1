"""Random models of spins 1/2 with second neighbours. Every other pair of seeds has three sites."""

import numpy as np

from tests.accuracy.calibration.case import Case, rounded
from tests.accuracy.calibration.spins import exact_start, random_direction
from tests.exact.clusters import System, cluster_quench
from tests.exact.spins import PAULI

_BONDS = {"simple": (2, 3, 4), "ntu": (2, 3, 4), "full": (2, 3), "variational": (2,)}
_OBSERVABLES = ("Z@A", "Z@B", "ZZ@second")


class CellQuench(Case):
    """The squares of its pair couplings add up to 1."""

    name, seeds = "cell_quench", range(24)
    columns = ("x", "y", "z", "xx", "yy", "zz", *_OBSERVABLES)
    bonds, steps = _BONDS, dict.fromkeys(_BONDS, (1, 2))
    largest_bond, is_pooled = 5, True

    def draw(self, rng):
        cell = "ABC/BCA/CAB" if self.seed // 2 % 2 else "AB/BA"
        names = ["ZZ", "XX", "YY"][: rng.choice([1, 1, 2, 3])]
        pairs = {name: rng.choice([-1, 1]) * rng.uniform(0.3, 1) for name in names}
        pairs |= {f"{name}@second": pairs[name] * rng.uniform(-0.7, 0.7) for name in names}
        size = np.linalg.norm(list(pairs.values()))
        terms = {name: coupling / size for name, coupling in pairs.items()}
        terms |= {"X": -rng.uniform(0.3, 3), "Z@A": rng.uniform(-1, 1)}
        initial = {letter: random_direction(rng) for letter in sorted(set(cell) - {"/"})}
        keys = {"model": "custom", "cell": cell, "terms": rounded(terms), "initial": initial}
        return keys | {"observables": list(_OBSERVABLES), "t_max": 0.16}

    def admits(self, method):
        return method in self.bonds and (method in ("simple", "ntu") or self.seed // 4 % 2 == 0)

    def solve(self):
        system = System(PAULI, {c: {_term(c): 1} for c in self.columns}, self.physics["cell"])
        start = exact_start(self.physics["initial"])
        return cluster_quench(self.physics["terms"], start, self.times, system=system)


def _term(column):
    return column if column in _OBSERVABLES else column.upper()
