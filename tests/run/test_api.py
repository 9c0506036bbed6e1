import re
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import ipepsrun
from tests.small_runs import (
    ENDLESS,
    QUENCH,
    THERMAL,
    assert_same_rows,
    break_down_from,
    write_spec,
)

MANUAL = Path(__file__).parents[2] / "docs" / "python.md"

pytestmark = pytest.mark.usefixtures("here")


def test_run_returns_the_rows_as_arrays():
    result = ipepsrun.run(ENDLESS | {"t_max": 0.05})
    assert (result.path, result.status, result.axis) == (Path("quench.h5"), "finished", "t")
    assert result.spec["D"] == 1
    np.testing.assert_allclose(result["z"], np.cos(2 * result["t"]), atol=1e-12)
    assert_same_rows(ipepsrun.load("quench.h5"), result)
    with pytest.raises(KeyError, match="no column 'log_z'; the run has step, t, x"):
        result["log_z"]


def test_a_spec_file_names_the_output():
    result = ipepsrun.run(write_spec(THERMAL, "cooling.yaml"))
    assert (result.path, result.axis) == (Path("cooling.h5"), "beta")
    assert "entropy" in result


def test_each_step_is_stored_before_it_is_yielded():
    seen = []
    for step in ipepsrun.iterate(QUENCH | {"measure_every": 3}, "run.h5"):
        seen.append((step.number, step.last, step.time, step.row is not None))
        if step.row:
            assert ipepsrun.load("run.h5")["x"][-1] == step.row["x"]
    assert seen == [(n, 4, n / 100, n in (0, 3, 4)) for n in range(5)]


def test_a_loop_that_is_left_frees_its_file():
    for step in ipepsrun.iterate(QUENCH, "run.h5"):
        if step.number == 2:
            assert ipepsrun.load("run.h5").status == "running"
            break
    assert ipepsrun.load("run.h5").status == "interrupted"
    assert [step.number for step in ipepsrun.iterate(QUENCH, "run.h5", mode="resume")] == [3, 4]


def test_the_callers_blas_keeps_its_threads_between_steps():
    before = [pool["num_threads"] for pool in threadpool_info()]
    for _ in ipepsrun.iterate(ENDLESS | {"t_max": 0.01}, threads=2 * max(before) + 2):
        assert [pool["num_threads"] for pool in threadpool_info()] == before


def test_lost_trust_is_a_warning():
    with pytest.warns(RuntimeWarning, match="not trusted") as caught:
        result = ipepsrun.run(QUENCH | {"tolerance": 1e-9})
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    assert len(caught) == 1


def test_a_breakdown_is_raised_and_its_rows_can_be_loaded(monkeypatch):
    break_down_from(monkeypatch, 0.01)
    with pytest.raises(ipepsrun.BreakdownError, match="step 2"):
        ipepsrun.run(QUENCH, "run.h5")
    assert ipepsrun.load("run.h5")["step"].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("keys", "options", "error", "words"),
    [
        ({"D": 0}, {}, ipepsrun.SpecError, "D: "),
        ({"D": [2, 3]}, {}, ipepsrun.SpecError, "sweeps D"),
        ({}, {"mode": "append"}, ValueError, "new, force, resume"),
        ({}, {"threads": 0}, ValueError, "threads must be"),
    ],
)
@pytest.mark.parametrize("function", ["run", "iterate"])
def test_bad_input_is_refused_at_the_call(here, function, keys, options, error, words):
    with pytest.raises(error, match=words):
        getattr(ipepsrun, function)(QUENCH | keys, **options)
    assert not list(here.iterdir())


@pytest.mark.slow
def test_the_manual_lists_every_public_name_and_its_examples_run(capsys):
    text = MANUAL.read_text(encoding="utf-8")
    for name in ipepsrun.__all__:
        assert f"`{name}" in text
        assert getattr(ipepsrun, name)
    assert not hasattr(ipepsrun, "start_run")
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), {})
    assert capsys.readouterr().out
