"""An interrupted run of any kind goes on to the rows of an unbroken one."""

import pytest

import ipepsrun
from tests.small_runs import assert_same_rows, run_until

pytestmark = pytest.mark.filterwarnings("ignore:.*not trusted")
SHORT = {"h_x": 2, "D": 2, "dtau": 0.05, "t_max": 0.2}
RUNS = {
    "automatic": ({"h_x": 3, "t_max": 0.2}, 5),
    "automatic thermal": ({"h_x": 2.5, "h_z": 0.01, "beta_max": 0.3}, 5),
    "automatic jumps": ({"h_x": 1, "jumps": {"decay": 2}, "t_max": 0.2, "measure_at": [0.1]}, 1),
    "vtnr": ({"h_x": 2, "method": "vtnr", "D": 2, "beta_max": 0.3, "measure_at": [0.1, 0.2]}, 1),
    "jumps": (SHORT | {"jumps": {"decay": 1}, "correlators": {"ZZ": 2}}, 2),
    "steady": (SHORT | {"jumps": {"decay": 20}, "until": "steady", "t_max": 9}, 15),
    "disorder": (SHORT | {"disorder": {"h_z": [-1, 1]}}, 2),
    "descent": ({"kind": "ground", "model": "xxz", "D": 2}, 1),
}


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "step"), RUNS.values(), ids=RUNS)
def test_the_rows_are_the_same(here, keys, step):
    assert ipepsrun.load(run_until(step, keys)).status == "interrupted"
    resumed = ipepsrun.run(keys, "run.h5", mode="resume")
    assert resumed.status == "finished"
    assert_same_rows(resumed, ipepsrun.run(keys, save=False))
    assert ipepsrun.measure(resumed)["x"] == pytest.approx(resumed["x"][-1], abs=1e-3)
