"""`measure --correlator` on a stored run, against that run's own row and an exact light cone."""

import json

import numpy as np
import pytest

import ipepsrun
from tests.accuracy.runs import ALGORITHMS


def correlator(command, letters, distance):
    output = command("measure", "run.h5", "--correlator", letters, "--distance", distance).stdout
    return np.genfromtxt(output.splitlines(), delimiter=",", names=True, ndmin=1)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_zz_at_distance_one_is_the_zz_column(command, here, algorithm):
    (here / "run.yaml").write_text(json.dumps({"D": 2, "beta_max": 0.1, "h_z": 0.3} | algorithm))
    command("thermal", "run.yaml", "--quiet")
    run, (row,) = ipepsrun.load("run.h5"), correlator(command, "ZZ", 1)
    assert row["value"] == pytest.approx(run["zz"][-1], abs=1e-7)
    assert row["connected"] == pytest.approx(run["zz"][-1] - run["z"][-1] ** 2, abs=1e-7)


def test_without_a_field_correlations_reach_exactly_two_sites(command, here):
    (here / "run.yaml").write_text("D: 2\nt_max: 0.3\ndtau: 0.1\n")
    command("quench", "run.yaml", "--quiet")
    # Only a neighbour that the two spins share turns them alike; each other one gives cos 2t.
    exact = [0, np.cos(0.6) ** 6 * np.sin(0.6) ** 2, 0, 0]
    assert correlator(command, "YY", 4)["value"] == pytest.approx(exact, abs=1e-7)
