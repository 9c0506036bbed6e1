"""An automatic run that tightens its settings measures its earlier rows again."""

from dataclasses import fields, replace

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.solvers.automatic import AutoSolver
from ipepsrun._core.solvers.choice import Choice, SettingsChooser
from ipepsrun._storage import open_checkpoint
from tests.accuracy.runs import thermal
from tests.small_runs import assert_same_rows, run_until

CHAIN = {"lattice": "chain", "h_x": 1, "t_max": 0.6, "measure_every": 2, "correlators": {"ZZ": 2}}


@pytest.fixture(autouse=True)
def too_loose_at_first(monkeypatch):
    """So that it must tighten, however good its first choice becomes."""
    first = SettingsChooser.first
    monkeypatch.setattr(SettingsChooser, "first", lambda self: replace(first(self), bond=2))


@pytest.mark.slow
def test_all_rows_are_those_of_the_final_settings(here, monkeypatch):
    steps = [step for step in ipepsrun.iterate(CHAIN, "run.h5") if step.row]
    result = ipepsrun.load("run.h5")
    assert result["step"].tolist() == [step.number for step in steps]
    assert abs(result["x"] - [step.row["x"] for step in steps]).max() > 1e-6
    assert_same_rows(result, ipepsrun.run(CHAIN, save=False))

    with open_checkpoint(result.path) as checkpoint:
        stored = checkpoint.snapshot()
    final = Choice(*(stored[f"memory/chosen_{field.name}"].item() for field in fields(Choice)))
    monkeypatch.setattr(SettingsChooser, "first", lambda self: final)
    assert_same_rows(result, ipepsrun.run(CHAIN, save=False))


@pytest.mark.slow
def test_an_interrupted_run_has_the_rows_of_an_unbroken_one(here):
    unbroken = ipepsrun.run(CHAIN, save=False)
    assert_same_rows(ipepsrun.run(CHAIN, run_until(2, CHAIN), mode="resume"), unbroken)


@pytest.mark.slow
def test_rows_from_a_given_d_are_kept(here):
    given = ipepsrun.run(CHAIN | {"D": 2, "dtau": 0.05, "t_max": 0.2, "method": "simple"}, "run.h5")
    result = ipepsrun.run(CHAIN | {"dtau": 0.05}, "run.h5", mode="resume")
    assert result["D"][-1] > 2
    np.testing.assert_array_equal(result["x"][: len(given["x"])], given["x"])


def test_a_revision_that_breaks_down_leaves_the_file_as_it_was(here, monkeypatch):
    before = ipepsrun.load(run_until(1, CHAIN))
    start_again = AutoSolver._start_again

    def failing(solver, *given):
        start_again(solver, *given)
        raise BreakdownError("the metric vanished")

    monkeypatch.setattr(AutoSolver, "_start_again", failing)
    with pytest.raises(BreakdownError):
        ipepsrun.run(CHAIN | {"tolerance": 0.009}, "run.h5", mode="resume")
    np.testing.assert_array_equal(ipepsrun.load("run.h5")["x"][: len(before["x"])], before["x"])


@pytest.mark.slow
def test_the_specific_heat_of_the_heisenberg_model_has_no_kink():
    run = thermal(model="xxz", beta_max=1.1, tolerance=0.01)
    assert abs(np.diff(run["specific_heat"], 2)).max() < 0.005
    assert run["specific_heat"][-1] == pytest.approx(0.36, abs=0.015)
