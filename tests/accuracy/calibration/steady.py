"""Steady states of random Ising models with fields and jumps."""

import numpy as np

from tests.accuracy.calibration.case import Case, rounded
from tests.exact.steady import torus_at_rest
from tests.exact.tables import Table


class SteadyState(Case):
    """The row that ends the run is judged, if it is at rest."""

    name, seeds, largest_bond, tolerance = "steady", range(24), 9, 0.02
    columns, times = ("x", "y", "z", "xx", "yy", "zz"), (0.0,)

    def draw(self, rng):
        couplings = {"J": rng.choice([-1, 1]) * rng.uniform(0.2, 1.25), "h_x": rng.uniform(0.3, 5)}
        couplings["h_z"] = rng.uniform(-4, 4) * (rng.random() < 0.6)
        rates = {
            name: rng.uniform(0.1, 0.5) for name in ("pump", "dephasing") if rng.random() < 0.3
        }
        return rounded(couplings) | {"jumps": {"decay": 1} | rounded(rates), "initial": "-z"}

    def solve(self):
        """Two tori, which differ in their step and their end too, give the uncertainty."""
        keys = self.physics
        model = -keys["J"], {"X": keys["h_x"], "Z": keys["h_z"]}, keys["jumps"]
        small, large = torus_at_rest(8, *model, 0.01, 11), torus_at_rest(10, *model, 0.02, 14)
        doubt = max(abs(large[name] - small[name]) for name in self.columns)
        columns = {"t": 0.0} | large | {f"{name}_err": doubt for name in self.columns}
        return Table("t", {name: np.array([value]) for name, value in columns.items()})

    def spec(self, **keys):
        return self.physics | {"until": "steady", "t_max": 40} | keys

    def admits(self, method):
        return False

    def time_of(self, step):
        return 0.0 if step.row["steady"] else None
