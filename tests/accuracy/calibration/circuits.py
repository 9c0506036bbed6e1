"""Random circuits of spins 1/2: kicks of any size, and pair gates weak enough for the expansion."""

from tests.accuracy.calibration.case import BONDS, Case, rounded
from tests.accuracy.calibration.spins import COLUMNS, exact_start, random_direction, random_start
from tests.accuracy.calibration.tomography import Tomography
from tests.exact.clusters import SPINS, cluster_circuit


class Circuit(Case):
    """Pairs of seeds take turns: one Ising layer, two along different axes, and a brick wall."""

    name, columns, seeds, is_pooled = "circuit", COLUMNS, range(36), True
    bonds = BONDS | dict.fromkeys(("simple", "ntu"), (2, 3, 4))
    tomography = Tomography(2, by_bond=True)

    def draw(self, rng):
        def kick():
            return {str(rng.choice(["X", "Y"])): rng.uniform(0.2, 1.2), "Z": rng.uniform(-0.5, 0.5)}

        def angle():
            return rng.choice([-1, 1]) * rng.uniform(0.2, 0.4) / periods

        periods = int(rng.integers(2, 5))
        layers = [{axis: size} for axis, size in kick().items()]
        if self.style == 0:
            layers += [{"ZZ": angle()}]
        elif self.style == 1:
            layers += [{"ZZ@row": angle() / 2, "ZZ@column": angle() / 2}]
            layers += [{"Y@A": rng.uniform(-1, 1)}, {"XX": angle() / 2}]
        else:
            gate = dict.fromkeys(("XX", "YY"), angle() / 3) | {"ZZ": angle() / 3}
            bonds = rng.permutation(4) + 1
            layers += [{f"{name}@{bond}": size for name, size in gate.items()} for bond in bonds]
        initial = random_start(rng)
        if self.style and rng.random() < 0.5:
            initial = {letter: random_direction(rng) for letter in "AB"}
        circuit = {f"layer_{number}": rounded(layer) for number, layer in enumerate(layers, 1)}
        return {"circuit": circuit, "initial": initial, "t_max": periods}

    def solve(self):
        layers, start = self.physics["circuit"].values(), exact_start(self.physics["initial"])
        order, system = 8 if self.style else 9, self.tomography.added_to(SPINS)
        return cluster_circuit(layers, start, self.times, order, system)

    @property
    def style(self):
        return self.seed // 2 % 3

    @property
    def fits_one_tensor(self):
        return self.style == 0 and self.physics["initial"] != "neel"

    @property
    def times(self):
        return list(range(1, self.physics["t_max"] + 1))

    def step(self, count):
        return {}
