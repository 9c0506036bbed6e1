"""Random models of spins 1/2, on which each observable is judged against its own error bar."""

import numpy as np

from tests.accuracy.calibration.case import Case, Quantity, rounded
from tests.accuracy.calibration.spins import exact_start, random_direction, random_start
from tests.exact.observables import quench_observables, thermal_observables

# Pairs of seeds take turns. "xxz" and "heisenberg" conserve Z. "transverse", "xyz" and
# "heisenberg" are symmetric under a flip of all spins.
_STYLES = ("ising", "generic", "xxz", "transverse", "heisenberg", "second")
_STYLES += ("ising", "generic", "xxz", "transverse", "xyz", "second")
_BONDS = {"simple": (2, 3, 4), "ntu": (2, 3, 4, 4, 6), "full": (2, 3, 4), "variational": (2, 3)}
_BONDS["vtnr"] = (2, 3, 4)
# The observables differ between seeds, so they are stored under these headings, in this order.
_ROLES = {
    "site_term": Quantity.TERM,
    "bond_term": Quantity.TERM,
    "diagonal_term": Quantity.TERM,
    "structure_at_corner": Quantity.STRUCTURE_FACTOR,
    "structure_inside": Quantity.STRUCTURE_FACTOR,
    "site_entropy": Quantity.ENTROPY,
    "pair_entropy": Quantity.ENTROPY,
}


class _Observables(Case):
    """The squares of its pair couplings add up to 1. `error` is not judged on it."""

    seeds, columns, is_pooled = range(24), (), True
    bonds, steps = _BONDS, dict.fromkeys(_BONDS, (1, 2, 4)) | {"variational": (2,)}
    largest_bond = 5

    @property
    def style(self):
        return _STYLES[self.seed // 2]

    @property
    def is_ising(self):
        return self.style in ("ising", "transverse")

    @property
    def fits_one_tensor(self):
        return self.is_ising and self.physics.get("initial") != "neel"

    def admits(self, method):
        """The pairs of seeds take turns in the fixed methods, so that each has about two."""
        turn = self.seed // 2
        if method in ("full", "variational"):
            return self.style != "second" and turn % 4 == (method == "full")
        return super().admits(method) and (method != "simple" or turn % 2 == 0)

    @property
    def quantities(self):
        drawn = zip(self.physics["observables"], _ROLES.values(), strict=False)
        return dict(drawn) | self.own_quantities

    @property
    def stored_names(self):
        return super().stored_names | dict(zip(self.physics["observables"], _ROLES, strict=False))

    def draw_model(self, rng):
        pairs = self._draw_pairs(rng)
        size = np.linalg.norm(list(pairs.values()))
        terms = {name: coupling / size for name, coupling in pairs.items()}
        return {"model": "custom", "terms": rounded(terms | self._draw_fields(rng))}

    def _draw_pairs(self, rng):
        def coupling():
            return rng.choice([-1, 1]) * rng.uniform(0.3, 1)

        if self.is_ising:
            return {"ZZ": coupling()}
        if self.style in ("xxz", "heisenberg"):
            pairs = dict.fromkeys(("XX", "YY", "ZZ"), coupling())
            return pairs | ({"ZZ": coupling()} if self.style == "xxz" else {})
        if self.style == "xyz":
            return {name: coupling() for name in ("XX", "YY", "ZZ")}
        if self.style == "second":
            pairs = {name: coupling() for name in ("ZZ", "XX")[: 1 + self.seed // 12]}
            return pairs | {f"{name}@second": pairs[name] * coupling() * 0.6 for name in pairs}
        # A Gibbs state is solved quickly only if H is real and reflections leave it as it is.
        mixed = "XZ" if self.kind == "thermal" else str(rng.choice(["XZ", "XY", "YZ"]))
        pairs = {str(name): coupling() for name in rng.choice(["XX", "YY", "ZZ"], 2, replace=False)}
        pairs[mixed] = coupling()
        return pairs | {mixed[::-1]: pairs[mixed] if self.kind == "thermal" else coupling()}

    def _draw_fields(self, rng):
        strength = np.exp(rng.uniform(np.log(0.7), np.log(4)))
        fields = {"X": -strength * rng.uniform(0.4, 1), "Z": strength * rng.uniform(-0.5, 0.5)}
        kept = {"heisenberg": "", "xxz": "Z", "transverse": "X", "xyz": "X"}.get(self.style, "XZ")
        return {letter: fields[letter] for letter in kept}

    def draw_observables(self, rng):
        def letter():
            return str(rng.choice(["X", "Z", "Z", "Y"][: 4 if self.kind == "quench" else 3]))

        def pair():
            """Most products of two different letters vanish by symmetry, so they are rarer."""
            first = str(rng.choice(["X", "Y", "Z", "Z"]))
            return first + (letter() if rng.random() < 0.25 else first)

        corner = rng.choice(["0,0", "1,1"])
        inside = ",".join(f"{q:.2f}" for q in rng.uniform(0.1, 0.9, 2))
        terms = [letter(), pair(), f"{pair()}@(1,1)"]
        factors = [f"S_{pair()}({corner})", f"S_{pair()}({inside})"]
        return [*terms, *factors, "site_entropy", "pair_entropy"]


class QuenchObservables(_Observables):
    name = "quench_observables"

    @property
    def times(self):
        return super().times[1::2]

    @property
    def own_quantities(self):
        return {"loschmidt": Quantity.LOSCHMIDT, "energy": Quantity.QUENCH_ENERGY}

    def draw(self, rng):
        end = 0.4 if self.is_ising else 0.2 if self.style == "second" else 0.28
        keys = self.draw_model(rng) | {"initial": self._draw_start(rng), "t_max": end}
        return keys | {"observables": [*self.draw_observables(rng), "loschmidt"]}

    def _draw_start(self, rng):
        """None stands still, and some share the symmetry of the model."""
        if self.style in ("transverse", "xyz"):
            return str(rng.choice(["+x", "+x", "+z"]))
        if self.style in ("xxz", "heisenberg"):
            return "neel" if self.seed < 12 else random_direction(rng)
        return random_start(rng)

    def solve(self):
        terms, initial, names = (self.physics[key] for key in ("terms", "initial", "observables"))
        cell = "AB/BA" if initial == "neel" else "A"
        return quench_observables(terms, exact_start(initial), self.times, names, cell=cell)


class ThermalObservables(_Observables):
    name, kind = "thermal_observables", "thermal"

    @property
    def own_quantities(self):
        return {
            "susceptibility": Quantity.SUSCEPTIBILITY,
            "energy": Quantity.THERMAL_ENERGY,
            "specific_heat": Quantity.SPECIFIC_HEAT,
        }

    def draw(self, rng):
        keys = self.draw_model(rng) | {"beta_max": 0.16 if self.style == "second" else 0.24}
        return keys | {"observables": [*self.draw_observables(rng), "susceptibility"]}

    def solve(self):
        return thermal_observables(self.physics["terms"], self.times, self.physics["observables"])
