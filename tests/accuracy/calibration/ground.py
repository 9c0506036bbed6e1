"""Random models of spins 1/2 whose fields open a gap above a unique ground state."""

import numpy as np

from tests.accuracy.calibration.case import Case, Quantity, rounded
from tests.accuracy.calibration.spins import COLUMNS
from tests.exact.clusters import cluster_ground


class GappedGround(Case):
    """The result at each D up to 3 is judged, whether the run trusts it or not."""

    name, kind, seeds = "ground", "ground", range(32)
    columns, times = COLUMNS, (0.0,)

    @property
    def quantities(self):
        return {"energy": Quantity.GROUND_ENERGY}

    def draw(self, rng):
        names = map(str, rng.choice(("XX", "YY", "ZZ", "XZ"), rng.integers(1, 4), replace=False))
        terms = {name: rng.choice([-1, 1]) * rng.uniform(0.3, 1) for name in names}
        terms |= {name[::-1]: coupling for name, coupling in terms.items()}
        size = np.linalg.norm(list(terms.values()))
        strength, angle = rng.uniform(3.5, 6), rng.uniform(0, np.pi)
        fields = {"X": strength * np.cos(angle), "Z": strength * np.sin(angle)}
        terms = {name: coupling / size for name, coupling in terms.items()}
        return {"model": "custom", "terms": rounded(terms | fields)}

    def solve(self):
        return cluster_ground(self.physics["terms"])

    def spec(self, **keys):
        return self.physics | {"kind": self.kind} | keys

    def admits(self, method):
        return False

    def settings(self, method):
        return {"D": 3}

    def time_of(self, step):
        return 0.0 if step.row["D_done"] > 1 else None
