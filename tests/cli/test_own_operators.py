"""Bosons, levels and observables, as the commands store and show them."""

import re

import pytest

import ipepsrun
from ipepsrun import plot

SHORT = {"D": 1, "method": "simple", "dtau": 0.1, "t_max": 0.1}
BOSONS = SHORT | {"model": "bose_hubbard", "J": 0, "U": 1}
LEVELS = SHORT | {
    "levels": 3,
    "operators": {"P": [[0, 1, 0], [0, 0, 1], [0, 0, 0]], "N": [[0, 0, 0], [0, 1, 0], [0, 0, 2]]},
    "terms": {"N": 1},
}
START = {"initial": {"amplitudes": [1, 1j, 0]}}


@pytest.mark.parametrize("keys", [BOSONS, LEVELS], ids=["bosons", "levels"])
def test_a_quench_starts_from_a_stored_state_that_is_no_spin(here, keys):
    ipepsrun.run(keys | START, "first.h5")
    stored = {"initial": {"from": "first.h5"}, "observables": ["N"]}
    assert ipepsrun.run(keys | stored, save=False)["N"] == pytest.approx(0.5)
    with pytest.raises(ipepsrun.SpecError, match="Take the model of that file"):
        ipepsrun.run(SHORT | {"initial": {"from": "first.h5"}}, save=False)


def test_both_parts_of_an_observable_are_shown(command):
    ipepsrun.run(LEVELS | START, "levels.h5")
    summary = command("resume", "levels.h5", "--set", "t_max=0.2", "--set", "observables=[P]")
    report = command("info", "levels.h5").stdout
    for text in summary.stderr, report:
        assert re.search(r"P = 0.099335 ± \S+, P_imag = 0.490033 ± ", text)  # i exp(−it)/2
    assert "observables [] -> [P]" in report
    assert not any(line.isspace() for line in report.splitlines())
    figure = plot.draw_figure([ipepsrun.load("levels.h5")])
    assert {"P", "P_imag"} <= {axes.get_ylabel() for axes in figure.axes}


@pytest.mark.slow
def test_the_widest_row_that_a_spec_may_ask_for_can_be_stored(here):
    names = [f"B^{p} C^{q}      @column" for p in range(2, 10) for q in range(2, 10)][:50]
    keys = {"n_max": 9, "t_max": 0, "observables": names, "correlators": {"NN": 200}}
    assert set(names) <= set(ipepsrun.run(BOSONS | keys, "wide.h5").columns)


def test_against_takes_the_axis_of_the_runs_and_no_other(command):
    ipepsrun.run({"beta_max": 0, "D": 1}, "warm.h5")
    command("plot", "warm.h5", "--against", "beta", "-o", "warm.svg")
    refused = command("plot", "warm.h5", "--against", "t", "-o", "warm.svg", code=2)
    assert "drawn along beta" in refused.stderr


def test_a_reference_table_may_hold_observables(command, here):
    ipepsrun.run(SHORT | {"J": 0, "observables": ["X", "ZZ", "Z@A"]}, "run.h5")
    (here / "exported.csv").write_text(command("export", "run.h5").stdout, "utf-8")
    command("plot", "run.h5", "--reference", "exported.csv", "-y", "ZZ", "-o", "run.svg")
    (here / "typed.csv").write_text("t,ZZ,zz,z@a,Z@A_ERR,YY\n0.1,1,2,3,4,5\n", "utf-8")
    table = plot.read_reference("typed.csv", observables=["ZZ", "Z@A"])
    assert list(table.columns) == ["t", "ZZ", "zz", "Z@A", "Z@A_err", "yy"]
