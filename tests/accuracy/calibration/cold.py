"""Random thermal states in weak fields, colder than a cluster expansion reaches.

The reference is a run at a much larger D and with shorter steps. Its uncertainty is its own shift
since a smaller D, with its errors from χ and from the step.
"""

import warnings

import numpy as np

import ipepsrun
from tests.accuracy.calibration.case import Case, rounded
from tests.exact.tables import Table

_GEOMETRIES = (("square", 0.6), ("second", 0.3), ("square", 0.4), ("triangular", 0.35))
_BONDS = {"simple": (4, 6, 7), "ntu": (4, 5, 6, 7), "full": (4, 5)}
_REFERENCE_BONDS = (8, 10)


class ColdThermal(Case):
    """The squares of the couplings on a bond add up to 1."""

    name, kind, seeds = "cold_thermal", "thermal", range(16)
    columns = ("x", "z", "xx", "yy", "zz", "ZZ@row", "XX@column", "XZ")
    bonds = _BONDS
    steps = dict.fromkeys(bonds, (2, 3))
    largest_bond, is_pooled = 7, True

    def draw(self, rng):
        geometry, end = _GEOMETRIES[self.seed // 2 % len(_GEOMETRIES)]
        names = ["ZZ", "XX", "YY"][: rng.choice([1, 2, 3, 3])]
        couplings = rng.choice([-1, 1, 1], len(names)) * rng.uniform(0.4, 1, len(names))
        terms = dict(zip(names, couplings / np.linalg.norm(couplings), strict=True))
        if geometry == "second":
            ratio = rng.uniform(-0.6, 0.6)
            terms |= {f"{name}@second": ratio * terms[name] for name in names}
        terms["X"] = -rng.uniform(1, 2.5) if len(names) == 1 else rng.uniform(-0.6, 0.6)
        terms |= {"Z": rng.uniform(-0.3, 0.3)} if rng.random() < 0.5 else {}
        lattice = "triangular" if geometry == "triangular" else "square"
        keys = {"lattice": lattice, "terms": rounded(terms), "beta_max": end}
        return keys | {"observables": list(self.columns[5:])}

    @property
    def times(self):
        return [self.physics["beta_max"] / 2, self.physics["beta_max"]]

    def admits(self, method):
        return method in self.bonds

    def solve(self):
        keys = self.spec(method="ntu", chi=12, ctm_tol=1e-5, measure_every="never") | self.step(4)
        with warnings.catch_warnings(action="ignore"):
            runs = [ipepsrun.run(keys | {"D": D}, save=False, threads=1) for D in _REFERENCE_BONDS]
        smaller, larger = (Table("beta", run.columns).at(self.times) for run in runs)
        columns = {"beta": np.array(self.times)}
        for name in self.columns:
            doubt = (
                abs(larger[name] - smaller[name]) + larger["error_chi"] + larger["error_trotter"]
            )
            columns |= {name: larger[name], f"{name}_err": doubt}
        return Table("beta", columns)
