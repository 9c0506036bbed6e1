"""Thermal runs that are specified, continued and drawn by temperature."""

from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun import plot
from ipepsrun._cli import plot as plot_command
from tests.small_runs import csv_rows, write_spec
from tests.storage.sample_checkpoint import unpack

# Free spins in a field, which have z = tanh(1/T).
FREE = {"J": 0, "h_z": 1, "D": 1, "chi": 1, "method": "ntu", "dbeta": 0.25, "tolerance": 1}


@pytest.mark.parametrize(
    ("listed", "rows"),
    [
        ([1.8, 49, 0.1], [49, 1.8, 0.9]),  # 1/(1/49) is not 49
        (3, [3, 0.9]),
        ({"from": 3, "to": 1, "step": -1}, [3, 2, 1, 0.9]),
        ({"from": 1, "to": 3, "step": 1}, [3, 2, 1, 0.9]),
    ],
)
def test_the_rows_are_at_the_very_temperatures_that_were_typed(here, listed, rows):
    result = ipepsrun.run(FREE | {"T_min": 0.9, "measure_at": {"T": listed}})
    np.testing.assert_array_equal(result["T"], [np.nan, *rows])
    np.testing.assert_allclose(result["z"][1:], np.tanh(1 / np.array(rows)), atol=1e-10)
    assert (result.spec["T_min"], "beta_max" in result.spec) == (0.9, False)
    assert result.spec["measure_at"]["T"][: len(rows) - 1] == rows[:-1]


def test_either_end_continues_the_other(command):
    command("thermal", write_spec(FREE | {"beta_max": 0.25}))
    assert "beta = 0.5, T = 2" in command("resume", "run.h5", "--set", "T_min=2").stderr
    assert "Lower T_min to go on" in command("resume", "run.h5").stderr
    refusal = command("resume", "run.h5", "--set", "T_min=3", code=2).stderr
    assert "has cooled to T = 2 and cannot go back to 3" in refusal
    command("resume", "run.h5", "--set", "beta_max=1", "--set", "measure_at={T: [1.25]}")
    result = ipepsrun.load("run.h5")
    assert (result["T"][1:].tolist(), "T_min" in result.spec) == ([4, 2, 1.25, 1], False)


@pytest.mark.slow
@pytest.mark.usefixtures("without_workers")
def test_sweeps_over_and_down_to_a_temperature(command):
    command("thermal", write_spec(FREE | {"T_min": [4, 2]}), "-o", "ends")
    command("resume", "ends", "--set", "T_min=[4, 2, 1]")
    ends = [(r.point, r["T"][-1]) for r in ipepsrun.load_sweep("ends")]
    assert ends == [({"T_min": each}, each) for each in (4, 2, 1)]
    command("thermal", write_spec(FREE | {"h_z": [1, 2], "beta_max": 0.25}), "-o", "fields")
    for change, end in ("T_min=2", 2), ("beta_max=1", 1):
        command("resume", "fields", "--set", change)
        assert [result["T"][-1] for result in ipepsrun.load_sweep("fields")] == [end, end]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"T_min": 0}, "T_min: 0 is out of range. Give a temperature above 0"),
        ({"T_min": [1, -2]}, "T_min: -2 is out of range"),
        ({"T_min": 1e-310}, "too small to compute with"),
        ({"T_min": 1e-9}, "Raise dbeta, or raise T_min"),
        ({"T_min": 1, "h_z": 1e20}, "times 1/T_min = 1 exceeds"),
        ({"T_min": 1, "beta_max": 1}, "says where the run ends, and so does T_min"),
        ({"T_min": 1, "kind": "thermal", "t_max": 1}, "this is a thermal run. Remove it."),
        ({"beta_max": 1, "temperature": 1}, "It resembles beta_max, which is given already"),
        ({"T_min": 1, "measure_at": {"T": [2, 0]}}, "measure_at.T: 0 is out of range"),
        ({"T_min": 1, "measure_at": {"t": [2]}}, "Temperatures take a capital T"),
        ({"T_min": 1, "measure_at": {"T": {"from": 2, "to": 1, "step": 1}}}, "a negative step"),
    ],
)
def test_bad_temperatures_are_refused(keys, words):
    with pytest.raises(ipepsrun.SpecError) as refusal:
        ipepsrun.estimate(FREE | keys)
    (line,) = str(refusal.value).splitlines()
    assert words in line


def test_an_old_file_has_the_temperature_as_its_last_column(command, here):
    old = unpack(1, "thermal_full", here)
    ipepsrun.run(FREE | {"T_min": 4, "spin": 1}, "new.h5")  # with further columns
    first, second, *_ = csv_rows(command("export", old, "new.h5").stdout)
    assert (list(first)[-1], first["T"]) == ("T", "")
    assert float(second["T"]) == pytest.approx(1 / float(second["beta"]))


def test_an_observable_named_t_keeps_its_column():
    own = {"operators": {"T": [[1, 0], [0, -1]]}, "observables": ["T"], "T_min": 2}
    result = ipepsrun.run(FREE | own, save=False)
    np.testing.assert_allclose(result["T"], np.tanh(result["beta"]), atol=1e-10)
    line = plot.draw_figure([result], ["T"]).axes[0].lines[0]
    np.testing.assert_allclose(line.get_xydata(), [[4, np.tanh(0.25)], [2, np.tanh(0.5)]])


@pytest.mark.parametrize(
    ("keys", "flags", "scale", "curve", "points"),
    [
        ({"T_min": 2}, [], "log", [4, 2], [2.5]),
        ({"beta_max": 0.5, "measure_at": {"T": 5}}, [], "log", [5, 2], [2.5]),
        ({"beta_max": 0.5}, ["--against", "T"], "log", [4, 2], [2.5]),
        ({"beta_max": 0.5}, [], "linear", [0, 0.25, 0.5], [0, 0.4]),
        ({"T_min": 2}, ["--against", "beta"], "linear", [0, 0.25, 0.5], [0, 0.4]),
    ],
)
def test_curves_and_tables_share_the_axis(command, monkeypatch, keys, flags, scale, curve, points):
    figures = []
    monkeypatch.setattr(plot_command, "write_figure", lambda draw, *_: figures.append(draw()))
    ipepsrun.run(FREE | keys, "run.h5")
    Path("table.csv").write_text("T,z\ninf,0\n2.5,0.38\n1,0.76\n0,1\n")
    command("plot", "run.h5", "-o", "figure.png", "-y", "z", "--reference", "table.csv", *flags)
    (axes,) = figures[0].axes
    assert axes.get_xscale() == scale
    assert [list(line.get_xdata()) for line in axes.lines] == [curve, points]


@pytest.mark.parametrize("end", [0, 0.25])
def test_a_figure_without_a_value_at_any_temperature_is_still_drawn(here, end):
    result = ipepsrun.run(FREE | {"beta_max": end}, save=False)
    plot.save_figure(plot.draw_against([result], "T", ["specific_heat"]), "empty.svg")
    assert "temperature" in Path("empty.svg").read_text(encoding="utf-8")


def test_a_time_is_no_temperature_in_a_figure(command):
    ipepsrun.run(FREE | {"T_min": 4}, "thermal.h5")
    ipepsrun.run({"D": 1, "t_max": 0}, "quench.h5")
    for path, key, words in (
        ("quench.h5", "T", "T is the temperature of a thermal run"),
        ("thermal.h5", "t", "t is not a key of the spec"),
    ):
        assert words in command("plot", path, "-o", "a.png", "--against", key, code=2).stderr
