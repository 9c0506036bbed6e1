"""Starting, replacing, continuing and branching the folder of a sweep."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._spec import load_plan
from ipepsrun._storage import WriterLock, read_plan
from ipepsrun._sweep import run_sweep
from tests.small_runs import QUENCH, THERMAL, csv_rows, files, run_until, write_spec
from tests.sweep.sweeps import SWEEP, assert_like_single_runs, stamps, statuses

pytestmark = pytest.mark.usefixtures("without_workers")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    assert run_sweep(load_plan(SWEEP), folder, jobs=1, quiet=True) == 0
    return folder


@pytest.fixture
def finished(here, original):
    write_spec(SWEEP)
    return Path(shutil.copytree(original, "run"))


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "keys"), [("quench", QUENCH), ("thermal", THERMAL)])
def test_each_point_is_a_file_with_the_rows_of_a_single_run(command, kind, keys):
    keys = {**keys, "h_x": [1, 2.5, 3]}
    result = command(kind, write_spec(keys))
    assert sorted(files("run")) == ["h_x=1.0.h5", "h_x=2.5.h5", "h_x=3.0.h5", "sweep.yaml"]
    assert "3/3 points 100%" in result.stderr
    assert "3 points: 3 finished." in result.stderr
    assert result.stdout == ""
    assert_like_single_runs("run", keys)


@pytest.mark.slow
def test_export_starts_with_the_swept_keys(command):
    assert command("quench", write_spec({**SWEEP, "D": [1, 2]}), "--quiet").output == ""
    rows = csv_rows(command("export", "run").stdout)
    assert list(rows[0])[:3] == ["h_x", "D", "step"]
    assert len(rows) == 4 * 5


@pytest.mark.slow
def test_an_existing_sweep_is_refused(command, finished):
    before = files(finished)
    assert "run exists already" in command("quench", "run.yaml", code=2).stderr
    assert files(finished) == before


def test_an_empty_folder_is_taken_and_a_file_is_not(command):
    Path("run").mkdir()
    command("quench", write_spec(SWEEP))
    assert len(statuses("run")) == 2
    assert "needs a folder" in command("quench", "run.yaml", "-o", "run.yaml", code=2).stderr


@pytest.mark.slow
def test_force_deletes_only_the_files_of_the_sweep(command, finished):
    (finished / "notes.txt").write_text("mine")
    ipepsrun.run(QUENCH, finished / "h_x=3.0.h5")
    command("quench", write_spec({**SWEEP, "h_x": [2, 4], "J": 0.5}), "--force")
    kept = ["h_x=2.0.h5", "h_x=3.0.h5", "h_x=4.0.h5", "notes.txt", "sweep.yaml"]
    assert sorted(files(finished)) == kept
    assert [result.spec["J"] for result in ipepsrun.load_sweep(finished)] == [0.5, 0.5]


def test_force_deletes_nothing_if_one_file_is_foreign(command, finished):
    (finished / "h_x=2.0.h5").write_text("mine")
    before = files(finished)
    assert "h_x=2.0.h5 is not a check" in command("quench", "run.yaml", "--force", code=2).stderr
    assert files(finished) == before


@pytest.mark.parametrize("flag", ["--force", "--resume"])
def test_a_users_own_sweep_yaml_is_never_overwritten(command, here, flag):
    write_spec(SWEEP, "sweep.yaml")
    before = files(here)
    assert "never overwritten" in command("quench", "sweep.yaml", "-o", ".", flag, code=2).stderr
    assert files(here) == before


@pytest.mark.parametrize("held", ["sweep.yaml", "h_x=1.0.h5"])
def test_a_second_writer_is_refused(command, finished, held):
    before = stamps(finished)
    with WriterLock(finished / held):
        assert "is being written by" in command("quench", "run.yaml", "--force", code=2).stderr
    assert stamps(finished) == before


def test_resume_starts_an_absent_sweep_and_leaves_a_finished_one_untouched(command):
    command("quench", write_spec(SWEEP), "--resume")
    before = stamps("run")
    assert len(before) == 2
    assert "Nothing was left to do" in command("quench", "run.yaml", "--resume").stderr
    assert "Nothing was left to do" in command("resume", "run").stderr
    assert stamps("run") == before


@pytest.mark.parametrize("through", ["the spec", "--set", "sweep.yaml"])
def test_a_value_added_to_a_list_runs_only_the_new_point(command, finished, through):
    before, longer = stamps(finished), {**SWEEP, "h_x": [0.5, 1, 2]}
    if through == "the spec":
        command("quench", write_spec(longer), "--resume")
    elif through == "--set":
        command("resume", finished, "--set", "h_x=[0.5, 1, 2]")
    else:
        stored = finished / "sweep.yaml"
        stored.write_text(stored.read_text().replace("h_x: [", "h_x: [0.5, "))
        command("resume", finished)
    assert stamps(finished).items() > before.items()
    assert_like_single_runs(finished, longer)


def test_a_value_taken_from_a_list_keeps_its_file(command, finished):
    before = stamps(finished)
    command("resume", finished, "--set", "h_x=[2]")
    assert [result.point for result in ipepsrun.load_sweep(finished)] == [{"h_x": 2}]
    assert stamps(finished) == before


def test_a_moved_folder_goes_on_from_its_checkpoints(command, finished):
    (finished / "h_x=2.0.h5").unlink()
    run_until(2, {**QUENCH, "h_x": 2}, finished / "h_x=2.0.h5")
    moved = finished.rename("moved: #1")
    command("resume", moved)
    assert_like_single_runs(moved, SWEEP)
    assert not finished.exists()


@pytest.mark.slow
def test_resume_extends_every_point(command, finished):
    command("resume", finished, "--set", "t_max=0.06")
    assert read_plan(finished).choices["t_max"] == (0.06,)
    assert_like_single_runs(finished, {**SWEEP, "t_max": 0.06})


def test_a_change_that_comes_too_late_for_a_point_is_reported(command, finished):
    before = stamps(finished)
    assert "do not apply to 2 of the points" in command("resume", finished, "--set", "D=3").stderr
    assert stamps(finished) == before


@pytest.mark.slow
def test_a_stopped_point_goes_on_only_if_its_limit_rises(command):
    result = command("quench", write_spec({**SWEEP, "stop_at_error": 1e-12}))
    assert "2 stopped early" in result.stderr
    before = stamps("run")
    command("resume", "run")
    assert stamps("run") == before
    command("resume", "run", "--set", "stop_at_error=never")
    assert set(statuses("run").values()) == {"finished"}


@pytest.mark.slow
def test_a_branch_leaves_the_original_as_it_is(command, finished):
    before = files(finished)
    command("resume", finished, "-o", "branch", "--set", "t_max=0.06")
    assert files(finished) == before
    assert_like_single_runs("branch", {**SWEEP, "t_max": 0.06})
    assert "a new name" in command("resume", finished, "-o", "branch", code=2).stderr


def test_a_branch_that_was_cut_short_can_be_made_again(command, finished):
    (finished / "h_x=2.0.h5").write_text("damaged")
    assert "h_x=2.0.h5 is not a" in command("resume", finished, "-o", "branch", code=2).stderr
    (finished / "h_x=2.0.h5").unlink()
    command("resume", finished, "-o", "branch")
    assert sorted(path.name for path in Path("branch").iterdir()) == [
        "h_x=1.0.h5",
        "h_x=2.0.h5",
        "sweep.yaml",
    ]


@pytest.mark.slow
def test_a_branch_takes_over_the_steps_that_are_done(command, finished):
    command("resume", finished, "-o", "branch", "--set", "t_max=0.06", "--set", "chi=1")
    before, after = np.split(ipepsrun.load("branch/h_x=1.0.h5")["chi"], [5])
    assert before.tolist() == ipepsrun.load(finished / "h_x=1.0.h5")["chi"].tolist()
    assert before[-1] > 1
    assert after.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("J=2", "J: the run was started with 1.0, not 2.0"),
        ("D=[2, 3]", "D: cannot be swept from now on"),
        ("D=500", "Lower D"),
    ],
)
def test_a_change_that_does_not_fit_the_folder_is_refused(command, finished, change, cause):
    before = files(finished)
    assert cause in command("resume", finished, "--set", change, code=2).stderr
    assert cause in command("quench", "run.yaml", "--resume", "--set", change, code=2).stderr
    assert files(finished) == before


def test_a_swept_key_stays_a_list(command, finished):
    errors = command("resume", finished, "--set", "h_x=2", code=2).stderr
    assert "h_x: is swept, and so it names the files. Keep it a list, as in [1.0, 2.0]" in errors


def test_a_sweep_of_the_other_kind_is_refused(command, finished):
    write_spec({**THERMAL, "h_x": [1, 2]})
    assert "started with quench" in command("thermal", "run.yaml", "--resume", code=2).stderr


def test_resume_clears_temporary_files_beside_finished_points(command, finished):
    before = files(finished)
    for name in ("h_x=1.0.h5", "sweep.yaml"):
        (finished / f".{name}.0123abcd.tmp").write_text("half")
    command("resume", finished)
    assert files(finished) == before
