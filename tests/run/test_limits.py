"""A run without D that cannot reach its end says how far it got."""

import itertools

import pytest

import ipepsrun
from ipepsrun._run.outlook import Outlook
from ipepsrun._spec import load_plan
from tests.small_runs import write_spec


@pytest.mark.slow
def test_d_max_stops_it_and_a_larger_one_takes_it_on(command):
    said = command("quench", write_spec({"h_x": 3, "t_max": 0.4, "D_max": 2})).stderr
    stopped = ipepsrun.load("run.h5")
    assert stopped.status == "stopped"
    assert stopped["D"].max() == 2
    assert f"trusted up to t = {stopped['t'][stopped['trusted'] == 1][-1]:g}. Raise D_max" in said
    command("resume", "run.h5", "--set", "D_max=auto")
    assert ipepsrun.load("run.h5")["t"][-1] > stopped["t"][-1]


@pytest.mark.slow
def test_max_minutes_stops_it_with_the_price_of_more(command, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("time.monotonic", lambda: next(ticks) / 10)
    said = command("quench", write_spec({"h_x": 3, "t_max": 5, "max_minutes": 1}), "--quiet").stderr
    assert "max_minutes" in said
    assert "Rows are trusted up to t = " in said
    assert "Resume to go on" in said
    stopped = ipepsrun.load("run.h5")
    assert stopped.status == "stopped"
    assert stopped["trusted"].all()


@pytest.mark.parametrize(
    ("bonds", "least", "most"), [((2, 3, 4, 4), 20, 200), ((2,) * 4, 3.9, 4.1)]
)
def test_the_time_left_allows_for_a_d_that_is_still_growing(bonds, least, most):
    """Each of the four steps so far took a second, and half of the way is left."""
    outlook = Outlook(load_plan({"h_x": 3, "t_max": 0.8}).points[0].spec)
    for step, bond in enumerate(bonds, 1):
        outlook.note_step({"t": step / 10, "seconds": step, "D": bond})
    assert least < outlook.seconds_until(0.8) < most


@pytest.mark.parametrize("more", [{}, {"D": 3, "method": "ntu"}], ids=["automatic", "given D"])
def test_max_minutes_binds_the_first_step_too(command, more):
    said = command("quench", write_spec({"h_x": 3, "t_max": 1, "max_minutes": 1e-9} | more)).stderr
    assert "longer than max_minutes. Raise it" in said
    assert ipepsrun.load("run.h5")["t"].tolist() == [0]
    command("resume", "run.h5", "--set", "max_minutes=1", "--set", "t_max=0.02")
    assert ipepsrun.load("run.h5").status == "finished"
