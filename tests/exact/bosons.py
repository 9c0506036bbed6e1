"""The Bose-Hubbard model, as the linked-cluster expansion takes it."""

import numpy as np

from tests.exact.clusters import System
from tests.exact.tables import Table

_COLUMNS = {
    "n": {"N": 1},
    "n_stag": {"N@A": 0.5, "N@B": -0.5},
    "n2": {"N^2": 1},
    "hopping": {"CB": 0.5, "BC": 0.5},
    "b_A": {"B@A": 1},
    "b_B": {"B@B": 1},
}


def bosons(n_max):
    """N is the number, B is b, and C is b†."""
    lowering = np.diag(np.sqrt(np.arange(1, n_max + 1)), 1)
    return System({"N": np.diag(np.arange(n_max + 1.0)), "B": lowering, "C": lowering.T}, _COLUMNS)


def bose_hubbard(U, mu=0.0):
    """The terms, with J = 1."""
    return {"CB": -1, "BC": -1, "N^2": U / 2, "N": -U / 2 - mu}


def with_condensate(table):
    """With the column `b`, the mean over the sites of |⟨b⟩|."""
    sizes = {
        f"b{end}": (abs(table[f"b_A{end}"]) + abs(table[f"b_B{end}"])) / 2 for end in ("", "_err")
    }
    return Table(table.axis, table.columns | sizes)
