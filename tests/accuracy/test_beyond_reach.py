"""Runs that go on after their D has given out: they say so, and `error` covers their miss."""

import json

import numpy as np
import pytest

import ipepsrun
from tests.accuracy.runs import ALGORITHMS, assert_error_covers, deviation, thermal
from tests.exact.tables import H0, Table, reference_table

TOLERANCE = 0.01


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("end", "chi"), [(0.3, None), pytest.param(2, 8, marks=pytest.mark.slow)])
def test_a_hard_quench_ends_in_a_message_not_in_false_numbers(spawn, here, algorithm, end, chi):
    keys = {"h_x": 2 * H0, "D": 2, "chi": chi, "dtau": 0.02, "t_max": end, "tolerance": TOLERANCE}
    (here / "hard.yaml").write_text(json.dumps(keys | algorithm))
    process = spawn("quench", "hard.yaml", "--quiet", "--threads", 1)
    _, messages = process.communicate()
    run = Table("t", ipepsrun.load("hard.h5").columns)

    if process.returncode == 3:
        assert run.times[-1] > 0.3  # only a state that is long lost may break down
        assert "broke down" in messages
    else:
        assert process.returncode == 0, messages
        assert (run.times[-1], run["trusted"][-1]) == (end, 0)
        assert messages.count("not trusted") == 1

    assert all(np.isfinite(column).all() for column in run.columns.values())
    assert 1e-6 < run["infidelity"].max() <= 1  # so that D has indeed given out
    known = run.until(0.5)
    exact = reference_table("quench_hx_2h0").at(known.times)
    assert_error_covers(known, exact, ["x", "zz"], looseness=50)  # `error` is at its cap by then

    trusted = run.rows(run["trusted"] == 1)
    assert trusted.times[-1] >= 0.04
    assert abs(trusted["z"]).max() < 1e-3
    table = reference_table("quench_hx_2h0").at(trusted.times)
    assert max(deviation(trusted, table, name).max() for name in ("x", "zz")) <= 3 * TOLERANCE


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_small_positive_field_picks_the_positive_branch(algorithm):
    run = thermal(h_x=2.5, h_z=0.01, D=2, beta_max=1.2, dbeta=0.04, **algorithm)
    assert run["z"][1:].min() > 0
    assert run["z"][-1] == pytest.approx(reference_table("thermal_hx_2.5").at([1.2])["z"], abs=0.05)
