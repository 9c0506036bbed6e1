"""Random Ising ferromagnets around and below their ordering temperature."""

from tests.accuracy.calibration.case import Quantity, rounded
from tests.accuracy.calibration.larger_bond import BeyondExpansion

_BONDS = {"simple": (3, 4, 6), "ntu": (3, 4, 5), "full": (3, 4)}
_ENDS = (0.6, 0.8, 1.2)  # the last β, for which pairs of seeds take turns
_ROWS = 4


class ColdIsing(BeyondExpansion):
    """A weak field along z picks the branch."""

    name, kind, seeds = "cold_ising", "thermal", range(6)
    columns = ("x", "z", "xx", "yy", "zz")
    bonds, steps = _BONDS, dict.fromkeys(_BONDS, (4, 8))
    largest_bond, fits_one_tensor = 6, True

    @property
    def times(self):
        return [round(self.physics["beta_max"] * row / _ROWS, 4) for row in range(1, _ROWS + 1)]

    @property
    def quantities(self):
        return {"energy": Quantity.THERMAL_ENERGY}

    @property
    def reference(self):
        return (10, 12), {"chi": 20} | self.step(24)

    def draw(self, rng):
        terms = {"ZZ": -1, "X": -rng.uniform(1.8, 3.2), "Z": -rng.uniform(0.03, 0.3)}
        end = _ENDS[self.seed // 2 % len(_ENDS)]
        return {"model": "custom", "terms": rounded(terms), "beta_max": end}
