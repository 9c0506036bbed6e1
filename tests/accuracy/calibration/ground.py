"""Random models of spins 1/2 whose fields open a gap above a unique ground state."""

from dataclasses import replace

import numpy as np

from tests.accuracy.calibration.case import Case, Quantity, rounded
from tests.accuracy.calibration.spins import COLUMNS
from tests.accuracy.calibration.verdicts import LARGEST_DOUBT
from tests.exact.clusters import cluster_ground


class GappedGround(Case):
    """The result at D = 2 is judged. A larger D is more accurate than the expansion."""

    name, kind, seeds = "ground", "ground", range(64)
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
        """Where the state orders, the expansion diverges in some columns and is wrong in all."""
        table = cluster_ground(self.physics["terms"])
        doubt = max(table.uncertainty(name) for name in self.columns)
        return replace(table, columns=table.columns | {f"{n}_err": doubt for n in self.columns})

    def spec(self, **keys):
        return self.physics | {"kind": self.kind} | keys

    def admits(self, method):
        return False

    def settings(self, method):
        return {"D": 2}

    def time_of(self, step):
        has_converged = self.exact.uncertainty("z")[0] <= LARGEST_DOUBT
        return 0.0 if step.row["D_done"] > 1 and has_converged else None
