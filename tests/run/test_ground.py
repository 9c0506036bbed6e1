"""`ipepsrun ground`, as a user meets it."""

from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._api.reading import last_state
from tests.exact.tables import reference_table
from tests.small_runs import assert_same_rows, csv_rows, run_until, write_spec

ISING = {"h_x": 2, "D": 2}
GROUND = {"kind": "ground"}


@pytest.mark.slow
def test_a_larger_d_starts_from_the_smaller_and_earns_trust(command):
    command("ground", write_spec(keys := {"h_x": 6, "D": 2, "tolerance": 1.5e-5}))
    first = ipepsrun.load("run.h5")
    assert "Raise D to go on" in command("resume", "run.h5").stderr
    assert "warning" not in command("resume", "run.h5", "--set", "D=3").stderr
    second = ipepsrun.load("run.h5")
    assert second["D_done"][second["D_done"] > 0].tolist() == [1, 2, 3]
    assert second["iteration"].tolist() == list(range(len(second["step"])))
    assert second["energy"][-1] < first["energy"][-1]
    assert_same_rows(second, ipepsrun.run(keys | GROUND | {"D": 3}, save=False))
    assert "iteration" in command("info", "run.h5").stdout
    command("plot", "run.h5", "-o", "run.png")


def test_a_search_that_is_cut_short_says_so(command):
    said = command("ground", write_spec({"model": "xxz", "D": 4, "max_iterations": 2})).stderr
    assert "has not converged after 2 iterations" in said
    assert not ipepsrun.load("run.h5")["trusted"].any()


def test_a_close_call_between_two_orders_warns(command):
    """All spins at m = 0 have the same energy as all at m = 1."""
    said = command("ground", write_spec({"spin": 1, "terms": {"ZZ": -1, "Z^2": 2}})).stderr
    result = ipepsrun.load("run.h5")
    assert said.count("a close call") == 1
    assert "a close call" in result.warnings[-1]
    assert (result["energy"][-1], result["trusted"][-1]) == pytest.approx((0, 0))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the result is not trusted")
def test_a_resumed_search_with_several_trials_gives_the_same_rows(here):
    terms = {"ZZ@row": -1, "ZZ@column": 1, "Z": -2, "X": -0.5}
    keys = GROUND | {"terms": terms, "D": 2}
    interrupted = ipepsrun.load(run_until(1, keys))
    stored, snapshot = last_state(interrupted)
    assert interrupted.status == "interrupted"
    assert len(stored.spec.solver(snapshot).standings) > 1
    assert_same_rows(ipepsrun.run(keys, "run.h5", mode="resume"), ipepsrun.run(keys, save=False))


@pytest.mark.slow
def test_initial_picks_a_metastable_branch():
    keys = GROUND | {"lattice": "chain", "h_x": 0.3, "h_z": 0.05, "D": 2}
    stable = ipepsrun.run(keys, save=False)
    with pytest.warns(RuntimeWarning, match="not the ground state"):
        metastable = ipepsrun.run(keys | {"initial": "-z"}, save=False)
    order = (1 - 0.3**2) ** (1 / 8)  # without h_z
    assert (stable["z"][-1], metastable["z"][-1]) == pytest.approx((order, -order), abs=2e-3)
    gap = metastable["energy"][-1] - stable["energy"][-1]
    assert gap == pytest.approx(2 * 0.05 * order, abs=1e-4)


@pytest.mark.slow
def test_a_search_keeps_the_branch_of_a_stored_start(here):
    ipepsrun.run(GROUND | ISING | {"h_x": 1.8, "initial": "-z"}, "start.h5")
    found = ipepsrun.run(GROUND | ISING | {"initial": {"from": "start.h5"}}, save=False)
    exact = reference_table("ground_ising").at([2])
    assert found["z"][-1] == pytest.approx(-exact["z"][0], abs=1e-3)
    assert found["energy"][-1] == pytest.approx(exact["energy"][0], abs=1e-5)
    assert found["trusted"][-1]


@pytest.mark.slow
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
        ({"t_max": 1}, "is a key of quench and spectrum runs"),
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
