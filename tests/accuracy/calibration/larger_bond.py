"""Cases beyond the reach of a cluster expansion, which are judged against a run at a larger D."""

import warnings
from abc import abstractmethod

import ipepsrun
from tests.accuracy.calibration.case import Case
from tests.exact.tables import Table


class BeyondExpansion(Case):
    """The uncertainty is the shift since a smaller D, with the errors from χ and from the step."""

    is_pooled = True

    @property
    @abstractmethod
    def reference(self):
        """The smaller and the larger D, and the other keys of both runs."""

    @property
    def norms(self):
        """The sum of the norms of all terms per site, which has two bonds."""
        return sum(abs(c) * len(name) for name, c in self.physics["terms"].items())

    def admits(self, method):
        return method in self.bonds

    def solve(self):
        bonds, keys = self.reference
        keys = self.spec(method="ntu", ctm_tol=1e-5, measure_every="never") | keys
        keys |= {"ansatz": "single_site"} if self.fits_one_tensor else {}
        with warnings.catch_warnings(action="ignore"):
            runs = [ipepsrun.run(keys | {"D": D}, save=False, threads=1) for D in bonds]
        axis = "t" if self.kind == "quench" else "beta"
        smaller, larger = (Table(axis, run.columns).at(keys["measure_at"]) for run in runs)
        columns, rest = {axis: larger.times}, larger["error_chi"] + larger["error_trotter"]
        for name, size in (dict.fromkeys(self.columns, 1) | {"energy": self.norms}).items():
            doubt = abs(larger[name] - smaller[name]) + size * rest
            columns |= {name: larger[name], f"{name}_err": doubt}
        return Table(axis, columns)
