"""Random quenches of Ising models, longer than a cluster expansion reaches."""

import numpy as np

from tests.accuracy.calibration.case import Quantity, rounded
from tests.accuracy.calibration.larger_bond import BeyondExpansion
from tests.accuracy.calibration.spins import COLUMNS, exact_start, random_direction
from tests.exact.clusters import cluster_quench
from tests.exact.tables import Table

_BONDS = {"simple": (3, 4, 5), "ntu": (3, 4, 5), "full": (3, 4)}


class LongQuench(BeyondExpansion):
    """Its rows are in the second half of the run."""

    name, columns, seeds = "long_quench", COLUMNS, range(6)
    bonds, largest_bond, fits_one_tensor = _BONDS, 5, True
    steps = dict.fromkeys(_BONDS, (12, 24))  # to the first row; multiples of 3 meet the others too

    @property
    def times(self):
        return [round(self.physics["t_max"] * sixths / 6, 4) for sixths in range(3, 7)]

    @property
    def quantities(self):
        return {"energy": Quantity.QUENCH_ENERGY}

    @property
    def reference(self):
        return (8, 10), {"chi": 24, "order": 4} | self.step(9)

    def draw(self, rng):
        terms = {"ZZ": rng.choice([-1, 1]), "X": -np.exp(rng.uniform(np.log(0.5), np.log(4)))}
        terms |= {"Z": rng.uniform(-1, 1)} if rng.random() < 0.5 else {}
        initial = ["+z", "+x", random_direction(rng)][rng.integers(3)]
        end = 1.2 if abs(terms["X"]) < 1.5 else 0.9
        return {"model": "custom", "terms": rounded(terms), "initial": initial, "t_max": end}

    def solve(self):
        """The energy is conserved, so that of the start is exact."""
        start = exact_start(self.physics["initial"])
        energy = cluster_quench(self.physics["terms"], start, [0.0], order=4)["energy"]
        exact = {"energy": energy.repeat(len(self.times)), "energy_err": np.zeros(len(self.times))}
        return Table("t", super().solve().columns | exact)
