"""Runs that lose trust, reach `stop_at_error`, or break down."""

from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.accuracy.verdict import Judge
from tests.small_runs import QUENCH, assert_same_rows, break_down_from, change_rows, write_spec

LOSSY = QUENCH | {"dtau": 0.04, "t_max": 0.32}


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    """The rows of a run whose error grows, and a limit that it first passes at step 4."""
    result = ipepsrun.run(LOSSY, tmp_path_factory.mktemp("lossy") / "run.h5")
    below, above = result["error"][:4].max(), result["error"][4]
    assert below < above
    return result, float((below + above) / 2)


@pytest.mark.slow
def test_one_warning_says_from_where_and_what_to_change(command, lossy, monkeypatch):
    monkeypatch.setattr(Judge, "advice", lambda *arguments: "halve dtau")
    spec = write_spec(LOSSY | {"tolerance": lossy[1], "t_max": 0.24})
    (line,) = command("quench", spec, "--quiet").stderr.splitlines()
    assert line.startswith("warning: rows are not trusted from t = 0.16 (step 4) on")
    assert line.endswith("halve dtau.")

    assert command("resume", "run.h5", "--set", "t_max=0.32", "--quiet").stderr == ""
    assert ipepsrun.load("run.h5")["trusted"].tolist() == [1] * 4 + [0] * 5
    assert command("info", "run.h5").stdout.count(line.removeprefix("warning: ")) == 1


def test_a_contraction_that_does_not_converge_is_named(command):
    spec = write_spec(LOSSY | {"ctm_max_sweeps": 1, "ctm_tol": 1e-14})
    (line,) = command("quench", spec, "--quiet").stderr.splitlines()
    assert "did not converge" in line
    assert not ipepsrun.load("run.h5")["trusted"][-1]


@pytest.mark.slow
def test_stop_at_error_ends_on_the_first_row_beyond_it_until_it_is_raised(command, lossy):
    unbroken, limit = lossy
    assert "stop_at_error" in command("quench", write_spec(LOSSY | {"stop_at_error": limit})).stderr
    assert "Raise stop_at_error" in command("resume", "run.h5").stderr
    stopped = ipepsrun.load("run.h5")
    assert (stopped.status, stopped["step"][-1]) == ("stopped", 4)

    command("resume", "run.h5", "--set", "stop_at_error=never")
    assert_same_rows(ipepsrun.load("run.h5"), unbroken)


def test_a_breakdown_keeps_every_sound_step(command, monkeypatch):
    unbroken = ipepsrun.run(QUENCH, "unbroken.h5")
    with monkeypatch.context() as patch:
        break_down_from(patch, 0.02)
        (line,) = command("quench", write_spec(QUENCH), "--quiet", code=3).stderr.splitlines()
    assert "step 3: the metric vanished; try a smaller dtau" in line
    broken = ipepsrun.load("run.h5")
    assert (broken.status, broken["step"].tolist()) == ("breakdown", [0, 1, 2])
    assert "the metric vanished" in command("info", "run.h5").stdout

    command("resume", "run.h5")
    assert_same_rows(ipepsrun.load("run.h5"), unbroken)


def test_the_last_sound_step_is_measured(command, monkeypatch):
    keys = QUENCH | {"measure_every": 10}
    expected = ipepsrun.run(keys | {"t_max": 0.02}, "short.h5")
    break_down_from(monkeypatch, 0.02)
    command("quench", write_spec(keys), code=3)
    assert_same_rows(ipepsrun.load("run.h5"), expected)


@pytest.mark.parametrize(("bad_from", "step"), [(0.02, 2), (0, 0)])
def test_a_nan_stops_the_run_at_once_and_is_never_stored(command, monkeypatch, bad_from, step):
    change_rows(monkeypatch, lambda at: {"zz": np.nan} if at >= bad_from else {})
    failure = command("quench", write_spec(QUENCH), code=3)
    assert f"step {step}: NaN or overflow in zz" in failure.stderr
    stored = ipepsrun.load("run.h5")["step"].tolist() if Path("run.h5").exists() else []
    assert stored == list(range(step))


def test_the_robust_svd_takes_over_for_a_whole_run(here, monkeypatch):
    expected = ipepsrun.run(QUENCH, "fast.h5")
    failures = []

    def failing(*arguments, **options):
        failures.append(1)
        raise np.linalg.LinAlgError("SVD did not converge")

    monkeypatch.setattr(np.linalg, "svd", failing)
    result = ipepsrun.run(QUENCH, "robust.h5")
    assert failures
    np.testing.assert_allclose(result["x"], expected["x"], rtol=0, atol=1e-8)
