"""`init`, `quench` and `thermal`, and their flags."""

from pathlib import Path

import pytest
from threadpoolctl import threadpool_info

import ipepsrun
from ipepsrun._core.solvers.solver import FixedSolver
from tests.small_runs import QUENCH, THERMAL, assert_same_rows, files, write_spec


@pytest.mark.parametrize("kind", ["quench", pytest.param("thermal", marks=pytest.mark.slow)])
def test_the_spec_of_init_runs_as_it_is(command, kind):
    Path("first.yaml").write_text(command("init", kind).stdout)
    assert "warning" not in command(kind, "first.yaml").stderr
    assert ipepsrun.load("first.h5").status == "finished"


def test_progress_and_summary_go_to_standard_error(command):
    result = command("quench", write_spec(QUENCH))
    x = ipepsrun.load("run.h5")["x"][-1]
    assert result.stdout == ""
    assert "| 4/4 [" in result.stderr
    assert f"x={x:.4f}" in result.stderr
    assert "Finished at t = 0.04 (step 4)" in result.stderr
    assert f"x = {round(x, 6)}" in result.stderr


def test_quiet_says_nothing(command):
    assert command("thermal", write_spec(THERMAL), "--quiet").output == ""


def test_the_flag_beats_the_spec_in_naming_the_output(command, here):
    spec = write_spec(QUENCH | {"t_max": 0, "output": "named.h5"})
    command("quench", spec)
    command("quench", spec, "-o", "new/folder/flag.h5", "--set", "D=3")
    assert set(files(here)) == {"run.yaml", "named.h5"}
    assert ipepsrun.load("new/folder/flag.h5").spec["D"] == 3


def test_an_existing_output_is_replaced_only_by_force(command, here):
    command("quench", write_spec(QUENCH))
    before = files(here)
    assert "--force" in command("quench", "run.yaml", code=2).stderr
    command("quench", "run.yaml", "--force", "--set", "D=0", code=2)
    assert files(here) == before
    command("quench", "run.yaml", "--force", "--set", "h_x=1", "--set", "t_max=0.01")
    result = ipepsrun.load("run.h5")
    assert (result.spec["h_x"], len(result["t"])) == (1, 2)


def test_a_bad_spec_lists_its_problems_and_writes_nothing(command, here):
    Path("run.yaml").write_text("D: 0\nchii: 4\nt_max: 1\n")
    first, second = command("quench", "run.yaml", code=2).stderr.splitlines()
    assert first.startswith("error: run.yaml, line 1: D: ")
    assert second.startswith("error: run.yaml, line 2: chii: ")
    assert "absent.yaml" in command("quench", "absent.yaml", code=2).stderr
    assert set(files(here)) == {"run.yaml"}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--force", "--resume"], "pick one"),
        (["--threads", "0"], "--threads"),
        (["--jobs", "0"], "--jobs"),
        (["--scheduler", "never-used"], "is for sweeps"),
        (["--set", "D"], "--set"),
    ],
)
def test_bad_usage_exits_2(command, here, flags, words):
    assert words in command("quench", write_spec(QUENCH), *flags, code=2).stderr
    assert set(files(here)) == {"run.yaml"}


def test_a_dry_run_prints_a_spec_that_runs_and_writes_nothing(command, here):
    shown = command("thermal", write_spec(THERMAL), "--dry-run", "-o", "out/a.h5").stdout
    assert [path.name for path in here.iterdir()] == ["run.yaml"]
    assert "# 4 steps of 0.02 to beta = 0.08" in shown
    assert "# memory: about " in shown
    Path("resolved.yaml").write_text(shown)
    command("thermal", "resolved.yaml")
    assert_same_rows(ipepsrun.load("out/a.h5"), ipepsrun.run(THERMAL))


def test_a_dry_run_counts_the_work_of_a_sweep(command, here):
    spec = write_spec(QUENCH | {"D": [2, 3], "dtau": [0.01, 0.02]})
    assert "# 4 points, 12 steps in all" in command("quench", spec, "--dry-run").stdout
    assert [path.name for path in here.iterdir()] == ["run.yaml"]


@pytest.mark.parametrize(("threads", "blas"), [(1, 1), (4, 2)])
def test_threads_sets_those_of_blas(command, monkeypatch, threads, blas):
    seen, measure = set(), FixedSolver.measure

    def watched(solver, at, **options):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")
        return measure(solver, at, **options)

    monkeypatch.setattr(FixedSolver, "measure", watched)
    command("quench", write_spec(QUENCH | {"t_max": 0}), "--threads", threads)
    assert seen == {blas}
