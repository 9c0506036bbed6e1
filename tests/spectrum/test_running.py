"""A spectrum from its spec to its tables and its figure, with interruptions on the way."""

import numpy as np
import pytest

import ipepsrun
from ipepsrun import plot
from tests.small_runs import assert_same_rows, csv_rows, run_until, write_spec

# Free spins, which turn at the frequency 10 at every momentum.
FREE = {"J": 0, "h_x": 5, "operator": "Z", "beta": 0.1, "D": 2, "t_max": 0.6}
ONE = {"momenta": [[1, 0]], "momentum": [1, 0], "lattice": "chain", "h_x": 2, "operator": "Z"}


def test_from_the_command_line(command, without_workers):
    momenta = {"path": [[0, 0], [1, 1], [0, 0]], "points": 1}
    command("spectrum", write_spec(FREE | {"momenta": momenta, "t_max": 0.3}))
    command("resume", "run", "--set", "t_max=0.6")
    rows = csv_rows(command("export", "run").stdout)
    assert list(rows[0])[:7] == ["qx", "qy", "step", "t", "correlation", "error", "trusted"]
    assert rows[-1]["t"] == "0.6"
    peaks = csv_rows(command("export", "run", "--peaks").stdout)
    assert [peak["qx"] for peak in peaks] == ["0.0", "1.0"]
    assert [float(peak["omega"]) for peak in peaks] == pytest.approx([10, 10], abs=1e-3)
    lines = csv_rows(command("export", "run", "--spectrum").stdout)
    assert list(lines[0]) == ["qx", "qy", "omega", "S", "S_error", "resolution"]
    assert float(max(lines, key=lambda line: float(line["S"]))["omega"]) == pytest.approx(10, abs=1)
    assert "correlation = " in command("info", "run").stdout
    assert "can be measured again" in command("measure", "run", code=2).stderr
    command("plot", "run", "-o", "map.png")
    command("plot", "run", "--against", "t", "-o", "curves.png")
    axes = plot.draw_spectrum(ipepsrun.load_sweep("run")).axes[0]
    assert [label.get_text()[0] for label in axes.get_xticklabels()] == ["$", "M", "$"]
    assert axes.containers[0].lines[0].get_ydata() == pytest.approx([10] * 3, abs=1e-3)


@pytest.mark.parametrize(
    "keys", [{"beta": 0.2, "tolerance": 0.05}, pytest.param({"D": 2}, marks=pytest.mark.slow)]
)
def test_an_interrupted_point_goes_on_to_the_rows_of_an_unbroken_one(here, keys):
    keys = ONE | keys | {"t_max": 0.4}
    resumed = ipepsrun.run(keys, run_until(1, keys), mode="resume")
    assert_same_rows(resumed, ipepsrun.run(keys, save=False))


@pytest.mark.filterwarnings("ignore:rows are not trusted")
@pytest.mark.parametrize(("key", "old", "new"), [("D", 2, 3), ("tolerance", 1e-6, 1)])
@pytest.mark.slow
def test_another_setting_replaces_all_rows(here, command, key, old, new):
    keys = ONE | {"beta": 0.2, "D": 3, "t_max": 0.2, "tolerance": 1}
    ipepsrun.run(keys | {key: old}, "run.h5")
    command("resume", "run.h5", f"--set={key}={new}", "--set=t_max=0.4")
    fresh = ipepsrun.run(keys | {key: new, "t_max": 0.4}, save=False)
    assert_same_rows(ipepsrun.load("run.h5"), fresh)


@pytest.mark.parametrize("unit", [1e-20, 1e20])
@pytest.mark.slow
def test_the_unit_of_energy_changes_nothing(unit):
    keys = ONE | {"D": 3, "beta": 0.2, "t_max": 0.4, "tolerance": 1}
    scaled = {"J": unit, "h_x": 2 * unit, "beta": 0.2 / unit, "t_max": 0.4 / unit}
    plain, other = (ipepsrun.run(each, save=False) for each in (keys, keys | scaled))
    for column in "correlation", "error":
        assert other[column] == pytest.approx(plain[column], abs=1e-3)


def test_only_trusted_times_enter_and_a_spectrum_without_any_says_so(here):
    with pytest.warns(RuntimeWarning, match="do not enter the spectrum.*raise D"):
        run = ipepsrun.run(ONE | {"beta": 0, "D": 2, "t_max": 0.6}, save=False)
    with pytest.warns(RuntimeWarning, match="fewer than 3 trusted times"):
        assert not len(ipepsrun.spectrum(run)["S"])
    with pytest.raises(plot.PlotError, match="enough trusted times"):
        plot.draw_spectrum([run])


def test_rows_too_far_apart_for_the_highest_frequency_are_pointed_out():
    keys = FREE | {"momenta": [[0, 0]], "momentum": [0, 0], "t_max": 1, "measure_at": [0.5]}
    with pytest.warns(RuntimeWarning, match="appear as lower ones"):
        ipepsrun.spectrum(ipepsrun.run(keys, save=False))


@pytest.mark.slow
def test_a_stored_thermal_state_brings_its_temperature(here):
    ipepsrun.run({"J": 0, "h_x": 5, "beta_max": 0.1, "D": 1}, "start.h5")
    keys = FREE | {"momenta": [[0, 0]], "momentum": [0, 0], "initial": {"from": "start.h5"}}
    run = ipepsrun.run(keys | {"beta": None}, run_until(2, keys | {"beta": None}), mode="resume")
    assert ipepsrun.peaks(run)["weight"] == pytest.approx([1 / (1 + np.exp(-1))], rel=1e-3)
    with pytest.raises(ipepsrun.SpecError, match="no start for a run"):
        ipepsrun.run({"initial": run, "t_max": 0.1}, save=False)
