"""A seeded random run, and its stored solution. Each subclass of `Case` is a family of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import StrEnum
from functools import cache, cached_property

import numpy as np

from tests.exact.tables import REFERENCE, read_table

ROWS = 8
BONDS = {"simple": (2, 3, 4, 6), "ntu": (2, 3, 4, 6), "full": (2, 3, 4), "variational": (2, 3)}
BONDS["vtnr"] = (2, 3, 4, 6)
STEPS = dict.fromkeys(BONDS, (1, 2, 5, 10)) | {"variational": (2, 4)}


class Quantity(StrEnum):
    """The kinds of column that have an error bar of their own."""

    TERM = "terms"
    QUENCH_ENERGY = "energy, quench"
    THERMAL_ENERGY = "energy, thermal"
    GROUND_ENERGY = "energy, ground state"
    SPECIFIC_HEAT = "specific heat"
    STRUCTURE_FACTOR = "structure factor"
    SUSCEPTIBILITY = "susceptibility"
    LOSCHMIDT = "Loschmidt rate"
    ENTROPY = "entropies"


@dataclass(frozen=True)
class Case(ABC):
    """A family also has a `name`, and the `columns` on which `error` is judged."""

    seed: int

    kind = "quench"
    seeds, tolerance = range(40), 3e-3
    bonds, steps = BONDS, STEPS  # by method, the D and the steps to a row that are drawn from
    largest_bond = None  # of an automatic run, if it would otherwise take minutes
    is_pooled = False  # its rows are too few to judge each method alone
    fits_one_tensor = False
    tomography = None  # by which it is also judged on every operator of norm 1

    @abstractmethod
    def draw(self, rng):
        """The keys of the model, of the start and of the end."""

    @abstractmethod
    def solve(self):
        """The table of `columns` and `quantities` at `times`."""

    @property
    def stream(self):
        """With the seed, it picks the random numbers."""
        return int.from_bytes(self.name.encode())

    @cached_property
    def physics(self):
        return self.draw(np.random.default_rng([self.seed, self.stream]))

    @property
    def times(self):
        end = self.physics["beta_max" if self.kind == "thermal" else "t_max"]
        return [round(end * row / ROWS, 4) for row in range(1, ROWS + 1)]

    def spec(self, **keys):
        observed = self.tomography.keys if self.tomography else {}
        return self.physics | {"kind": self.kind, "measure_at": self.times} | observed | keys

    def time_of(self, step):
        """That of the exact values to which the row of a step is compared, or None."""
        return step.time if step.number else None

    def step(self, count):
        """The key that takes `count` steps to a row."""
        return {"dtau" if self.kind == "quench" else "dbeta": self.times[0] / count}

    def admits(self, method):
        return method != "vtnr" or (self.kind == "thermal" and self.fits_one_tensor)

    def settings(self, method):
        """A D, a step and an ansatz, drawn anew for each method but "automatic"."""
        if method == "automatic":
            return {"D_max": self.largest_bond} if self.largest_bond else {}
        rng = np.random.default_rng([self.seed, list(BONDS).index(method), 2])
        steps = rng.choice(self.steps[method])
        keys = {"method": method, "D": int(rng.choice(self.bonds[method]))} | self.step(int(steps))
        if self.fits_one_tensor and method != "vtnr" and rng.random() < 0.5:
            keys["ansatz"] = "single_site"
        return keys

    @property
    def quantities(self):
        """The columns that are judged against their own NAME_error, each with its `Quantity`."""
        return {}

    @property
    def stored_names(self):
        """The heading under which each judged column is stored, the same for all seeds."""
        return {name: name for name in (*self.judged_columns, *self.quantities)}

    def truth(self, column, time):
        """The exact value of a judged column, and its uncertainty."""
        exact, name = self.exact.at([time]), self.stored_names[column]
        return float(exact[name][0]), float(exact.uncertainty(name)[0])

    @cached_property
    def exact(self):
        table = _solutions(self.name)
        return table.rows(table["seed"] == self.seed)

    @property
    def judged_columns(self):
        return [*self.columns, *(self.tomography.observables if self.tomography else ())]

    def misses(self, row, time):
        """Those of a row in `columns` and in the tomography, and the uncertainty of each."""
        exact = self.exact.at([time])
        changes = {name: row[name] - exact[name][0] for name in self.judged_columns}
        doubts = {name: exact.uncertainty(name)[0] for name in changes}
        found = [(abs(changes[name]), doubts[name]) for name in self.columns]
        if self.tomography:
            found.append((self.tomography.distance(changes), self.tomography.distance(doubts)))
        return np.array(found).T


def rounded(numbers):
    return {name: round(float(number), 3) for name, number in numbers.items()}


def _path(name):
    return REFERENCE / f"random_{name}.csv"


@cache
def _solutions(name):
    return read_table(_path(name))


def _cell(value, name):
    return f"{value:{'.1e' if '_err' in name else 'z.9f'}}" if abs(value) > 1e-11 else "0"


def write_solutions(family):
    """The tables of all seeds in one file. A column that a seed lacks holds 0."""
    columns = dict.fromkeys(c for seed in family.seeds for c in family(seed).stored_names.values())
    names = [name for column in columns for name in (column, f"{column}_err")]
    lines = [
        "# Written by tests/accuracy/calibration_cases.py",
        ",".join(["beta" if family.kind == "thermal" else "t", "seed", *names]),
    ]
    for seed in family.seeds:
        case = family(seed)
        table, found = case.solve(), {}
        for column, name in case.stored_names.items():
            if column in table.columns:
                found |= {name: table[column], f"{name}_err": table.uncertainty(column)}
        for row, time in enumerate(table.times):
            cells = (_cell(found[n][row], n) if n in found else "0" for n in names)
            lines.append(",".join([f"{time:g}", str(seed), *cells]))
    _path(family.name).write_text("\n".join(lines) + "\n")
