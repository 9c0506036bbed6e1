"""Ground sweeps whose points start from their neighbours."""

import shutil
from pathlib import Path

import pytest

import ipepsrun
from ipepsrun import plot
from ipepsrun._spec import SpecError, load_plan
from ipepsrun._sweep.events import Outcome, Progress
from ipepsrun._sweep.order import Order
from ipepsrun._sweep.tasks import survey
from tests.small_runs import write_spec
from tests.sweep.sweeps import stamps
from tests.sweep.test_cluster import cluster  # noqa: F401

FERROMAGNET = {"kind": "ground", "h_x": 1, "h_z": [0.3, -0.3], "D": 2, "initial": "previous"}
BOTH_WAYS = FERROMAGNET | {"initial": ["previous", "next"]}


def signs(folder):
    """Of z at each point, by its swept keys."""
    return {tuple(r.point.values()): round(r["z"][-1]) for r in ipepsrun.load_sweep(folder)}


def assert_hysteresis(folder):
    found = signs(folder)
    assert [found[h_z, "previous"] for h_z in (0.3, -0.3)] == [1, 1]
    assert [found[h_z, "next"] for h_z in (0.3, -0.3)] == [-1, -1]


def test_chains_run_along_the_last_swept_coupling(here):
    keys = BOTH_WAYS | {"h_x": [1, 2], "h_z": [0.3, 0, -0.3], "D": [2, 3]}
    neighbours = {point.name: point.neighbour for point in load_plan(keys).points}
    name = "h_x=2.0_h_z={}_initial={}_D=3.h5".format
    assert neighbours[name(0.0, "previous")] == name(0.3, "previous")
    assert neighbours[name(0.0, "next")] == name(-0.3, "next")
    assert neighbours[name(0.3, "previous")] is neighbours[name(-0.3, "next")] is None


def test_a_point_is_ready_only_once_its_neighbour_has_finished(here):
    order = Order(survey(load_plan(FERROMAGNET | {"h_z": [4, 3, 2, 1], "initial": "next"})).tasks)
    assert [task.name for task in order.ready] == ["h_z=1.0.h5"]
    order.ready.clear()
    assert not order.after(Progress("h_z=1.0.h5", 1))
    assert not order.ready
    assert not order.after(Outcome("h_z=1.0.h5", "finished"))
    assert order.ready.pop().name == "h_z=2.0.h5"
    held_up = order.after(Outcome("h_z=2.0.h5", "breakdown"))
    assert [each.name for each in held_up] == ["h_z=3.0.h5", "h_z=4.0.h5"]
    assert not order.ready


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"kind": "quench", "t_max": 1}, "this is a quench run"),
        ({"h_z": 0.3}, "no coupling is swept"),
        ({"h_z": 0.3, "D": [2, 3]}, "no coupling is swept"),
        ({"initial": "up then next"}, "'up' is not known"),
        ({"initial": "stripe then next", "cell": "AB/BA"}, "stripe does not fit the cell"),
    ],
)
def test_what_makes_no_chain_is_refused(keys, words):
    with pytest.raises(SpecError, match=words):
        load_plan(FERROMAGNET | keys)


@pytest.mark.slow
def test_both_directions_show_hysteresis_in_one_figure(here):
    with pytest.warns(RuntimeWarning, match="trapped"):
        results = ipepsrun.sweep(BOTH_WAYS, "run", jobs=1)
    assert_hysteresis("run")
    (legend,) = plot.draw_against(results, "h_z", ["z"]).legends
    assert {"from previous", "from next"} <= {text.get_text() for text in legend.texts}


@pytest.mark.slow
def test_a_chain_that_is_cut_short_goes_on_after_a_move(command):
    keys = FERROMAGNET | {"h_z": [0.2, 0.3, 0.4], "initial": "-z then next", "max_minutes": 1e-9}
    said = command("ground", write_spec(keys), "-j", 1).stderr
    assert "starts from h_z=0.4.h5, which has not finished" in said
    assert list(stamps("run")) == ["h_z=0.4.h5"]

    Path("run").rename("moved")
    command("resume", "moved", "--set", "max_minutes=never", "-j", 1)
    assert list(signs("moved").values()) == [-1, -1, -1]

    Path("moved/h_z=0.2.h5").rename("alone.h5")
    Path("moved/h_z=0.3.h5").write_text("damaged")
    assert "1 not begun for want of a start" in command("resume", "moved", code=2).stderr
    shutil.rmtree("moved")
    command("resume", "alone.h5", "--set", "D=3")
    alone = ipepsrun.load("alone.h5")
    assert (alone["D_done"][-1], round(alone["z"][-1])) == (3, -1)


@pytest.mark.slow
def test_chains_on_a_cluster(command, cluster):  # noqa: F811
    command("ground", write_spec(BOTH_WAYS), "--scheduler", cluster.start(workers=1))
    assert_hysteresis("run")
