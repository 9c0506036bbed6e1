"""`ipepsrun ground`, as a user meets it."""

from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.processes.ground import Ground, SymmetricGround
from tests.small_runs import assert_same_rows, csv_rows, write_spec

ISING = {"h_x": 2, "D": 2}


@pytest.mark.slow
def test_a_larger_d_starts_from_the_smaller_and_earns_trust(command):
    command("ground", write_spec(ISING))
    first = ipepsrun.load("run.h5")
    assert "Raise D to go on" in command("resume", "run.h5").stderr
    assert "warning" not in command("resume", "run.h5", "--set", "D=3").stderr
    second = ipepsrun.load("run.h5")
    assert second["D_done"][second["D_done"] > 0].tolist() == [1, 2, 3]
    assert second["iteration"].tolist() == list(range(len(second["step"])))
    assert second["energy"][-1] < first["energy"][-1]
    assert_same_rows(second, ipepsrun.run(ISING | {"kind": "ground", "D": 3}, save=False))
    assert "iteration" in command("info", "run.h5").stdout
    command("plot", "run.h5", "-o", "run.png")


def test_a_search_that_is_cut_short_says_so(command):
    said = command("ground", write_spec(ISING | {"max_iterations": 2})).stderr
    assert "has not converged after 2 iterations" in said
    assert not ipepsrun.load("run.h5")["trusted"].any()


def test_a_caveat_of_the_search_is_given_once_with_its_result(command, monkeypatch):
    for kind in Ground, SymmetricGround:
        monkeypatch.setattr(kind, "caveat", "this search has cut a corner.")
    said = command("ground", write_spec({"h_x": 6, "D": 2, "lattice": "chain"})).stderr
    assert said.count("cut a corner") == 1
    assert "cut a corner" in ipepsrun.load("run.h5").warnings[-1]


def test_the_turn_of_a_sublattice_shows_nowhere(command):
    said = command("ground", write_spec({"model": "xxz", "D": 2})).stderr
    assert "the result is not trusted" in said  # no state of D = 2 is within 0.01
    result = ipepsrun.load("run.h5")
    rows = csv_rows(command("measure", "run.h5", "--correlator", "ZZ").stdout)
    assert np.sign([float(row["value"]) for row in rows[:3]]).tolist() == [-1, 1, -1]
    again = ipepsrun.contract(ipepsrun.tensors(result), 8)
    assert again["z_stag"] == pytest.approx(result["z_stag"][-1], abs=1e-4)


@pytest.mark.slow
def test_a_sweep_over_a_field_is_drawn_as_a_magnetisation_curve(spawn, command):
    keys = {"model": "xxz", "D": 2, "h_z": [1, 3, 5]}
    assert spawn("ground", write_spec(keys), "--quiet").wait() == 0
    low, high, saturated = (point["z"][-1] for point in ipepsrun.load_sweep("run"))
    assert 0 < low < 1 / 4 < high < 3 / 4  # below the classical line h/4
    assert saturated == pytest.approx(1)
    command("plot", "run", "-o", "curve.svg")
    assert "h_z" in Path("curve.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"t_max": 1}, "is a key of quench runs"),
        ({"dtau": 0.1}, "Remove it"),
        ({"h_x": {"t": [0, 1], "value": [1, 2]}}, "cannot follow a ramp"),
        ({"method": "vtnr"}, "it computes thermal states only"),
        (
            {"model": "xxz", "h_x": 1, "h_z": 1, "ansatz": "single_site"},
            "no rotation of one sublattice",
        ),
    ],
)
def test_what_it_cannot_do_is_refused_before_any_work(command, keys, words):
    assert words in command("ground", write_spec(ISING | keys), code=2).stderr
    assert not Path("run.h5").exists()
