"""A count from NumPy means what Python's does."""

import numpy as np
import pytest

import ipepsrun
from tests.small_runs import QUENCH, assert_same_rows

SHORT = QUENCH | {"t_max": 0.01}


@pytest.fixture(scope="module")
def run():
    return ipepsrun.run(SHORT, save=False)


@pytest.mark.parametrize("count", [np.int64, np.array])
def test_runs_and_measurements_take_it(run, count):
    two, sites = count(2), ipepsrun.tensors(run)
    assert_same_rows(ipepsrun.run(SHORT, save=False, threads=two), run)
    assert [step.number for step in ipepsrun.iterate(SHORT, save=False, threads=two)] == [0, 1]
    assert ipepsrun.measure(run, count(4), threads=two)["x"] == ipepsrun.measure(run, 4)["x"]
    assert ipepsrun.correlator(run, "ZZ", two, threads=two)["r"].tolist() == [1, 2]
    found = ipepsrun.contract(sites, count(4), max_iterations=count(50), threads=two)
    assert found == ipepsrun.contract(sites, 4, max_iterations=50)


@pytest.mark.slow
def test_a_sweep_takes_it(here, run):
    (point,) = ipepsrun.sweep(SHORT | {"h_x": [3]}, jobs=np.uint8(1), threads=np.int64(2))
    assert_same_rows(point, run)


@pytest.mark.parametrize("threads", [np.int64(0), np.float64(2), np.array([1, 2]), np.array(2.0)])
def test_what_is_no_count_is_refused_by_name(threads):
    with pytest.raises(ValueError, match="threads must be a whole number of at least 1"):
        ipepsrun.run(SHORT, save=False, threads=threads)
