"""Times between steps, and couplings that change after the time reached."""

import numpy as np
import pytest

import ipepsrun
from tests.small_runs import (
    ENDLESS,
    QUENCH,
    THERMAL,
    assert_same_rows,
    files,
    run_until,
    write_spec,
)

FREE_SPINS = THERMAL | {"J": 0, "h_x": 1, "h_z": 0, "D": 1, "chi": 1}
LONGER = {"t": [0, 0.02, 0.04, 0.08], "value": [4, 3, 3, 1]}
CUSTOM = {key: value for key, value in QUENCH.items() if key != "h_x"} | {"model": "custom"}
PHYSICS = ("t", "x", "y", "z", "xx", "yy", "zz", "energy")


def test_a_row_between_two_steps_has_the_values_of_its_time(here):
    result = ipepsrun.run(FREE_SPINS | {"dbeta": 0.1, "beta_max": 0.5, "measure_at": [1 / 3]})
    assert result["beta"].tolist() == [0, 1 / 3, 0.5]
    np.testing.assert_allclose(result["x"], np.tanh(result["beta"]), atol=1e-12)


def test_a_run_resumed_from_between_two_steps_has_its_rows_where_asked(command):
    ipepsrun.run(FREE_SPINS | {"dbeta": 0.1, "beta_max": 0.25, "measure_every": None}, "run.h5")
    command("resume", "run.h5", "--set", "beta_max=0.7", "--set", "measure_at=[0.4, 0.6]")
    result = ipepsrun.load("run.h5")
    assert result["beta"].tolist() == [0, 0.25, 0.4, 0.6, 0.7]
    np.testing.assert_allclose(result["x"], np.tanh(result["beta"]), atol=1e-12)


@pytest.mark.slow
def test_a_run_interrupted_or_ended_on_a_split_step_gives_the_rows_of_an_unbroken_one(command):
    keys = QUENCH | {"measure_at": [0.0133], "measure_every": 3}
    unbroken = ipepsrun.run(keys, "unbroken.h5")
    assert unbroken["t"].tolist() == [0, 0.0133, 0.03, 0.04]
    ipepsrun.run(keys | {"t_max": 0.0133}, "ended.h5")
    for path in ("ended.h5", run_until(2, keys, "at.h5"), run_until(3, keys, "after.h5")):
        command("resume", path, "--set", "t_max=0.04")
        assert_same_rows(ipepsrun.load(path), unbroken)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "change", "whole"),
    [
        pytest.param(
            QUENCH | {"h_x": {"t": [0, 0.02], "value": [4, 3]}},
            f"h_x={LONGER}",
            {"h_x": LONGER},
            id="later knots",
        ),
        pytest.param(
            QUENCH | {"h_x": {"t": [0, 0.1], "value": [4, 1]}},
            "h_x={t: [0, 0.04, 0.06], value: [4, 2.8, 5]}",
            {"h_x": {"t": [0, 0.04, 0.06], "value": [4, 2.8, 5]}},
            id="a turn in mid-slope",
        ),
        pytest.param(
            QUENCH,
            "h_x={t: [0.04, 0.08], value: [3, 1]}",
            {"h_x": {"t": [0.04, 0.08], "value": [3, 1]}},
            id="a constant",
        ),
        pytest.param(
            CUSTOM | {"terms": {"ZZ": -1, "X": -3}},
            "terms.Y={t: [0.04, 0.08], value: [0, 2]}",
            {"terms": {"ZZ": -1, "X": -3, "Y": {"t": [0.04, 0.08], "value": [0, 2]}}},
            id="a new term",
        ),
    ],
)
def test_a_coupling_may_change_after_the_time_reached(command, keys, change, whole):
    unbroken = ipepsrun.run(keys | whole | {"t_max": 0.07}, "unbroken.h5")
    ipepsrun.run(keys, "run.h5")
    command("resume", "run.h5", "--set", change, "--set", "t_max=0.07")
    for name in PHYSICS:
        np.testing.assert_allclose(ipepsrun.load("run.h5")[name], unbroken[name], atol=1e-7)


def test_an_interrupted_run_takes_a_ramp_from_where_it_stands(command):
    run_until(2, ENDLESS)
    ramp = {"t": [0.02, 0.04], "value": [1, 3]}
    command("quench", write_spec(ENDLESS | {"h_x": ramp, "t_max": 0.04}), "--resume")
    area = 0.02 * 1 + 0.02 * 2
    assert ipepsrun.load("run.h5")["z"][-1] == pytest.approx(np.cos(2 * area), abs=1e-12)


@pytest.mark.parametrize(
    ("ramp", "words"),
    [
        ("{t: [0, 0.02, 0.08], value: [4, 3, 1]}", "at t = 0.04 the run has 3, not 2.33333"),
        ("{t: [0, 0.01, 0.02], value: [4, 9, 3]}", "at t = 0.01 the run has 3.5, not 9"),
        ("{t: [0, 0.04], value: [4, 3]}", "at t = 0.02 the run has 3, not 3.5"),
        ("3", "at t = 0 the run has 4, not 3"),
    ],
)
def test_the_past_of_a_coupling_cannot_change(command, here, ramp, words):
    command("quench", write_spec(ENDLESS | {"h_x": LONGER, "t_max": 0.04}))
    before = files(here)
    changes = ("--set", f"h_x={ramp}", "--set", "t_max=0.08")
    assert words in command("resume", "run.h5", *changes, code=2).stderr
    assert words in command("quench", "run.yaml", "--resume", *changes, code=2).stderr
    assert files(here) == before


@pytest.mark.slow
def test_a_sweep_takes_a_ramp_that_starts_after_all_its_points(command):
    command("quench", write_spec(ENDLESS | {"t_max": 0.02, "dtau": [0.01, 0.02]}), "--jobs=1")
    resume = ("resume", "run", "--jobs=1", "--set", "t_max=0.04", "--set")
    refusal = command(*resume, "h_x={t: [0.01, 0.04], value: [1, 3]}", code=2)
    assert "cannot change up to t = 0.02" in refusal.stderr
    command(*resume, "h_x={t: [0.02, 0.04], value: [1, 3]}")
    ends = [result["z"][-1] for result in ipepsrun.load_sweep("run")]
    assert ends == pytest.approx([np.cos(2 * 0.06)] * 2, abs=1e-12)
