"""`measure --correlator` on a stored run, against that run's own row and an exact light cone."""

import json

import numpy as np
import pytest

import ipepsrun
from tests.accuracy.runs import ALGORITHMS
from tests.small_runs import csv_rows


def correlator(command, letters, distance, *flags):
    flags = "--correlator", letters, "--distance", distance, *flags
    output = command("measure", "run.h5", *flags).stdout
    return np.genfromtxt(output.splitlines(), delimiter=",", names=True, ndmin=1)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_zz_at_distance_one_is_the_zz_column(command, here, algorithm):
    (here / "run.yaml").write_text(json.dumps({"D": 2, "beta_max": 0.1, "h_z": 0.3} | algorithm))
    command("thermal", "run.yaml", "--quiet")
    run, (row,) = ipepsrun.load("run.h5"), correlator(command, "ZZ", 1)
    assert row["value"] == pytest.approx(run["zz"][-1], abs=1e-7)
    assert row["connected"] == pytest.approx(run["zz"][-1] - run["z"][-1] ** 2, abs=1e-7)


@pytest.mark.slow
def test_without_a_field_correlations_reach_exactly_two_sites(command, here):
    (here / "run.yaml").write_text("D: 2\nt_max: 0.3\ndtau: 0.1\n")
    command("quench", "run.yaml", "--quiet")
    # Only a neighbour that the two spins share turns them alike; each other one gives cos 2t.
    exact = [0, np.cos(0.6) ** 6 * np.sin(0.6) ** 2, 0, 0]
    assert correlator(command, "YY", 4)["value"] == pytest.approx(exact, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["row", "column"])
def test_a_correlator_that_changes_sign_with_the_sublattice(command, here, direction):
    (here / "run.yaml").write_text("{model: xxz, initial: neel, D: 3, method: ntu, t_max: 0.04}")
    command("quench", "run.yaml", "--quiet")
    on_a, on_b, mean = (
        correlator(command, "XY", 1, "--direction", direction, *flags)["value"][0]
        for flags in (["--sublattice", "A"], ["--sublattice", "b"], [])
    )
    # To first order |↑↓⟩ becomes |↑↓⟩ − it/2 |↓↑⟩, in which ⟨XY⟩ = t.
    assert (on_a, on_b, mean) == pytest.approx((0.04, -0.04, 0), abs=2e-4)


def test_the_flags_of_a_correlator_need_one(command):
    assert "needs --correlator" in command("measure", "run.h5", "--direction", "row", code=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--correlator", "ZZ"]])
def test_measure_says_whether_a_state_can_be_trusted(command, here, flags):
    for D, trusted in (1, 0), (3, 1):
        (here / "run.yaml").write_text(f"{{h_x: 3, D: {D}, method: ntu, t_max: 0.05}}")
        command("quench", "run.yaml", "--quiet", "--force")
        result = command("measure", "run.h5", *flags)
        row = csv_rows(result.stdout)[0]
        assert [name for name in row if name != "energy_error"][-2:] == ["error", "trusted"]
        assert int(row["trusted"]) == trusted
        assert float(row["error"]) == pytest.approx(ipepsrun.load("run.h5")["error"][-1], rel=0.1)
        assert ("not trusted" in result.stderr and "raise D" in result.stderr) != trusted


def test_yy_of_a_real_state_equals_its_zz_where_the_model_is_isotropic():
    keys = {"kind": "thermal", "model": "heisenberg", "beta_max": 0.6, "dbeta": 0.3, "D": 4}
    keys |= {"chi": 20, "method": "simple", "tolerance": 1, "correlators": {"YY": 2, "ZZ": 2}}
    run = ipepsrun.run(keys | {"measure_every": 2}, save=False)
    assert run.correlator("YY")["value"] == pytest.approx(run.correlator("ZZ")["value"], abs=1e-5)
