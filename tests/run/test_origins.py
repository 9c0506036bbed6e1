"""`initial: {from: PATH}`: which files serve, and what the new run keeps of them."""

from pathlib import Path

import pytest

import ipepsrun
from tests.small_runs import QUENCH, THERMAL, assert_same_rows, run_until, write_spec
from tests.storage.sample_checkpoint import unpack

NEXT = QUENCH | {"initial": {"from": "start.h5"}}


@pytest.mark.slow
def test_the_new_file_needs_the_old_one_no_more(command):
    ipepsrun.run(THERMAL, "start.h5")
    whole = ipepsrun.run(NEXT, save=False)
    run_until(2, NEXT)
    Path("start.h5").unlink()
    command("resume", "run.h5")
    assert_same_rows(ipepsrun.load("run.h5"), whole)
    assert "start.h5" in command("info", "run.h5").stdout
    command("plot", "run.h5", "-o", "run.png")


@pytest.mark.parametrize("name", ["thermal_full", "quench_ntu_single_site", "xxz_neel"])
def test_a_released_file_serves(here, name):
    old = ipepsrun.load(unpack(1, name, here))
    new = ipepsrun.run(QUENCH | {"initial": {"from": str(old.path)}}, save=False)
    for column in "x", "z_stag", "zz":
        assert new[column][0] == pytest.approx(old[column][-1], abs=1e-3)
    assert new["error"][0] >= old["error"][-1]


@pytest.mark.slow
def test_a_sweep_shares_one_start(here):
    start = ipepsrun.run(THERMAL, "start.h5")
    points = ipepsrun.sweep(NEXT | {"h_x": [1, 2]}, "both", jobs=1)
    assert [point["x"][0] for point in points] == pytest.approx([start["x"][-1]] * 2, abs=1e-5)


@pytest.mark.parametrize(
    ("prepare", "words"),
    [
        (lambda: None, "start.h5"),
        (lambda: run_until(1, THERMAL, "start.h5"), "has not finished"),
        (lambda: ipepsrun.run(THERMAL | {"spin": 1}, "start.h5"), "has spin 1"),
        (lambda: ipepsrun.run(THERMAL | {"lattice": "chain"}, "start.h5"), "has lattice chain"),
    ],
    ids=["missing", "unfinished", "spin", "lattice"],
)
def test_a_file_that_cannot_be_the_start_is_refused(command, prepare, words):
    prepare()
    assert words in command("quench", write_spec(NEXT), code=2).stderr
    assert not Path("run.h5").exists()


def test_a_run_never_replaces_its_own_start(command):
    ipepsrun.run(THERMAL, "start.h5")
    said = command("quench", write_spec(NEXT), "-o", "start.h5", "--force", code=2).stderr
    assert "holds the initial state of this run" in said
    assert ipepsrun.load("start.h5").axis == "beta"
