from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._storage import read_summary
from tests.small_runs import QUENCH, THERMAL, assert_same_rows, files, run_until, write_spec

RAMP = {"t": [0, 0.08], "value": [4, 2]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        pytest.param(QUENCH | {"method": "variational", "dtau": 0.02}, id="variational"),
        pytest.param(QUENCH | {"method": "full", "chi": None}, id="full, adaptive chi"),
        pytest.param(QUENCH | {"h_x": RAMP, "order": 4}, id="ntu, ramp, order 4"),
        pytest.param(QUENCH | {"method": "variational", "ansatz": "single_site"}, id="single_site"),
        pytest.param(THERMAL | {"method": "variational", "chi": None}, id="thermal"),
    ],
)
def test_four_steps_and_a_resume_for_six_give_the_rows_of_ten(command, keys):
    end, factor = ("beta_max", 2) if "beta_max" in keys else ("t_max", 1)
    step = factor * keys.get("dtau", 0.01)
    unbroken = ipepsrun.run(keys | {end: round(10 * step, 6)}, "unbroken.h5")
    assert len(ipepsrun.run(keys | {end: round(4 * step, 6)}, "run.h5")["step"]) == 5
    command("resume", "run.h5", "--set", f"{end}={10 * step:g}")
    assert len(unbroken["step"]) == 11
    assert_same_rows(ipepsrun.load("run.h5"), unbroken)


@pytest.mark.slow
def test_a_last_row_off_the_schedule_does_not_change_later_rows(command):
    keys = QUENCH | {"method": "full", "chi": None, "dtau": 0.05, "measure_every": 5}
    unbroken = ipepsrun.run(keys | {"t_max": 0.5}, "unbroken.h5")
    ipepsrun.run(keys | {"t_max": 0.2}, "run.h5")
    command("resume", "run.h5", "--set", "t_max=0.5")
    resumed = ipepsrun.load("run.h5")
    assert resumed["step"].tolist() == [0, 4, 5, 10]
    for name, column in unbroken.columns.items():
        np.testing.assert_allclose(resumed[name][[0, 2, 3]], column, rtol=0, atol=1e-10)


@pytest.mark.slow
def test_resume_needs_nothing_but_the_file_wherever_it_is_moved(command, here):
    unbroken = ipepsrun.run(QUENCH, "unbroken.h5")
    (here / "elsewhere").mkdir()
    moved = run_until(2, QUENCH).rename("elsewhere/moved.h5")
    command("resume", moved)
    assert_same_rows(ipepsrun.load(moved), unbroken)
    assert not Path("run.h5").exists()
    assert len(read_summary(moved).header.segments) == 1


@pytest.mark.slow
@pytest.mark.parametrize("change", ["D=3", "chi=9", "method=variational"])
def test_raising_the_accuracy_makes_no_jump(command, change):
    before = ipepsrun.run(QUENCH | {"t_max": 0.1}, "run.h5")
    command("resume", "run.h5", "--set", change, "--set", "t_max=0.13")
    after = ipepsrun.load("run.h5")
    for name in ("x", "zz", "energy"):
        assert after[name][:11].tolist() == before[name].tolist()
        assert abs(np.diff(after[name], 3)[-3:]).max() < 5e-4  # a step moves x by 0.013

    first, second = read_summary(Path("run.h5")).header.segments
    assert (first.first_step, second.first_step) == (0, 11)
    assert change.replace("=", ": ") in second.spec
    assert change.replace("=", ": ") not in first.spec


def test_a_new_step_goes_on_from_where_the_run_stands(command):
    ipepsrun.run(QUENCH | {"t_max": 0.025}, "run.h5")
    command("resume", "run.h5", "--set", "dtau=0.02", "--set", "t_max=0.07")
    assert ipepsrun.load("run.h5")["t"].tolist() == [0, 0.01, 0.02, 0.025, 0.045, 0.065, 0.07]


@pytest.mark.slow
def test_changes_outlive_a_sitting_that_ends_before_its_first_step(command, monkeypatch):
    ipepsrun.run(QUENCH, "run.h5")
    with monkeypatch.context() as patch:
        patch.setattr("ipepsrun._core.solvers.solver.FixedSolver.advance", raise_memory_error)
        command("resume", "run.h5", "--set", "t_max=0.06", code=1)
    command("resume", "run.h5")
    assert ipepsrun.load("run.h5")["t"][-1] == 0.06


def raise_memory_error(*arguments):
    raise MemoryError


@pytest.mark.slow
def test_a_branch_leaves_the_original_as_it_is(command, here):
    ipepsrun.run(QUENCH, "run.h5")
    original = files(here)
    command("resume", "run.h5", "-o", "branches/longer.h5", "--set", "t_max=0.06")
    assert files(here) == original
    unbroken = ipepsrun.run(QUENCH | {"t_max": 0.06}, "unbroken.h5")
    assert_same_rows(ipepsrun.load("branches/longer.h5"), unbroken)


@pytest.mark.parametrize("target", ["run.h5", "other.h5"])
def test_a_branch_replaces_nothing(command, here, target):
    ipepsrun.run(QUENCH, "run.h5")
    Path("other.h5").write_text("precious")
    before = files(here)
    refusal = command("resume", "run.h5", "-o", target, "--set", "t_max=0.06", code=2)
    assert f"{target} exists already" in refusal.stderr
    assert files(here) == before


@pytest.mark.parametrize(
    "change", ["h_x=2", "J=-1", "initial=neel", "ansatz=single_site", "t_max=0.01", "D=[2,3]"]
)
def test_other_physics_or_an_earlier_end_is_refused(command, here, change):
    run_until(2, QUENCH)
    write_spec(QUENCH)
    before = files(here)
    key = change.partition("=")[0]
    assert f"{key}: " in command("resume", "run.h5", "--set", change, code=2).stderr
    if key != "D":  # that makes the spec a sweep, with a folder of its own
        assert (
            f"{key}: " in command("quench", "run.yaml", "--resume", "--set", change, code=2).stderr
        )
    assert files(here) == before


def test_a_run_cut_short_at_an_unmeasured_step_ends_on_a_row(command):
    keys = QUENCH | {"measure_every": 4}
    run_until(2, keys)
    command("resume", "run.h5", "--set", "t_max=0.02")
    result = ipepsrun.load("run.h5")
    assert result.status == "finished"
    assert_same_rows(result, ipepsrun.run(keys | {"t_max": 0.02}, "short.h5"))


@pytest.mark.slow
def test_a_finished_run_is_left_untouched(command, here):
    command("quench", write_spec(QUENCH))
    before, inode = files(here), Path("run.h5").stat().st_ino
    assert "Raise t_max" in command("resume", "run.h5").stderr
    assert "not stored" in command("resume", "run.h5", "--set", "D=3").stderr
    command("quench", "run.yaml", "--resume")
    command("quench", "run.yaml", "--resume", "--set", "t_max=0.02")
    assert (files(here), Path("run.h5").stat().st_ino) == (before, inode)


def test_one_command_starts_continues_and_extends(command):
    unbroken = ipepsrun.run(QUENCH, "unbroken.h5")
    command("quench", write_spec(QUENCH | {"t_max": 0.02}), "--resume")
    command("quench", write_spec(QUENCH), "--resume")
    assert_same_rows(ipepsrun.load("run.h5"), unbroken)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:rows are not trusted")
def test_an_extension_follows_the_unbroken_run_after_trust_is_lost(here):
    spec = {"h_x": 3, "D": 2, "dtau": 0.05, "measure_every": 5, "method": "full", "t_max": 0.5}
    unbroken = ipepsrun.run(spec, "unbroken.h5")
    assert not ipepsrun.run(spec | {"t_max": 0.35}, "extended.h5")["trusted"][-1]
    extended = ipepsrun.run(spec, "extended.h5", mode="resume")
    for name in ("x", "zz", "xi", "error", "trusted"):
        assert extended[name][-1] == pytest.approx(unbroken[name][-1], abs=1e-10)
