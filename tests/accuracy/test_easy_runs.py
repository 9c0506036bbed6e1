"""Short runs from product states, which every method must get right at any χ."""

from functools import cache

import pytest

from tests.accuracy.random_cases import disagreements
from tests.accuracy.runs import SPIN_COLUMNS, assert_error_covers, assert_within, quench
from tests.exact.clusters import cluster_quench
from tests.exact.spins import NAMED_STATES, Spins

TILTED = {"theta": 1, "phi": 0.5}
HEISENBERG = {"XX": 0.25, "YY": 0.25, "ZZ": 0.25}
MODELS = {
    "tilted": ({"YY": -0.6, "XZ": -0.5, "ZX": -0.5, "Z": -0.5}, TILTED),
    "heisenberg": (HEISENBERG, "neel"),
    "mixed": ({"YY": 0.5, "ZZ": 0.5, "XZ": 0.6, "ZX": 0.6}, "neel"),
}
slow = pytest.mark.slow


@cache
def exact(model, end):
    terms, initial = MODELS[model]
    spins = NAMED_STATES[initial] if isinstance(initial, str) else Spins(**initial)
    return cluster_quench(terms, spins, [0, end], order=7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "keys"),
    [
        ("tilted", {"dtau": 0.025, "t_max": 0.05}),
        ("heisenberg", {"method": "full", "chi": 12, "dtau": 0.05, "t_max": 0.25}),
        ("mixed", {"method": "full", "chi": 12, "dtau": 0.025, "t_max": 0.15}),
        pytest.param("tilted", {"dtau": 0.025, "t_max": 0.15}, marks=slow),
        pytest.param("mixed", {"chi": 12, "dtau": 0.025, "t_max": 0.15}, marks=slow),
        pytest.param("heisenberg", {"chi": 18, "t_max": 0.2}, marks=slow),
        *(
            pytest.param(
                "heisenberg",
                {"method": "full", "chi": chi, "dtau": 0.05, "t_max": 0.25},
                marks=slow,
            )
            for chi in (4, 8, 16)
        ),
    ],
)
def test_a_nearly_product_state_does_not_fall_apart(model, keys):
    terms, initial = MODELS[model]
    run = quench(model="custom", terms=terms, initial=initial, D=3, **keys)
    table = exact(model, keys["t_max"])
    assert_within(run, table, **dict.fromkeys(SPIN_COLUMNS, 4e-3))
    assert_error_covers(run, table, SPIN_COLUMNS)
    assert (run["error"] - run["error_chi"] < 1e-2).all()
    assert run["trusted"].all() or keys.get("chi") == 4  # too few for some of its contractions


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=slow) for seed in range(1, 9))])
def test_every_method_agrees_with_ntu_at_a_larger_d(seed):
    assert disagreements(seed) == []
