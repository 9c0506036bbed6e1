"""`export`, `info` and `measure`, on runs and on sweep folders."""

import json
import math
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ipepsrun
from ipepsrun._spec import load_plan
from ipepsrun._storage import SWEEP_FILE
from tests.small_runs import QUENCH, THERMAL, csv_rows, files, run_until, write_spec

COLUMNS = ["x", "y", "z", "z_stag", "xx", "yy", "zz", "energy", "infidelity", "error", "trusted"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two runs, and a sweep with one point finished, one interrupted and two not begun."""
    folder = tmp_path_factory.mktemp("stored")
    ipepsrun.run(QUENCH, folder / "quench.h5")
    ipepsrun.run(THERMAL, folder / "thermal.h5")
    plan = load_plan(QUENCH | {"h_x": [1.5, 3], "chi": [4, "auto"]}).with_output(folder / "sweep")
    for point, step in zip(plan.points, (4, 1), strict=False):
        run_until(step, point.spec.to_dict(), plan.output / point.name)
    (plan.output / SWEEP_FILE).write_text(plan.to_yaml())
    return folder


@pytest.fixture(autouse=True)
def copies(stored, here):
    shutil.copytree(stored, here, dirs_exist_ok=True)


def test_export_has_the_promised_columns_in_full_precision(command):
    rows, result = csv_rows(command("export", "quench.h5").stdout), ipepsrun.load("quench.h5")
    assert list(rows[0])[:14] == ["step", "t", *COLUMNS, "xi"]
    assert (rows[0]["step"], rows[0]["trusted"]) == ("0", "1")
    assert not {"log_z", "entropy"} & set(rows[0])
    for name, column in result.columns.items():
        assert [float(row[name]) for row in rows] == column.tolist()


def test_a_thermal_export_leaves_undefined_cells_empty(command):
    first, *_, last = csv_rows(command("export", "thermal.h5").stdout)
    assert first["free_energy"] == ""
    assert float(first["entropy"]) == pytest.approx(math.log(2))
    assert float(last["free_energy"]) == pytest.approx(-float(last["log_z"]) / 0.08)
    # At high temperature the specific heat is β² times the sum of the squared couplings.
    assert float(last["specific_heat"]) == pytest.approx(0.08**2 * (2 + 2.5**2), rel=0.1)


def test_json_holds_the_rows_of_csv(command):
    text = command("export", "thermal.h5", "--format", "json").stdout
    cells = [{k: "" if v is None else str(v) for k, v in row.items()} for row in json.loads(text)]
    assert cells == csv_rows(command("export", "thermal.h5").stdout)
    assert "NaN" not in text


def test_several_paths_share_one_header_and_name_their_files(command):
    rows = csv_rows(command("export", "quench.h5", "thermal.h5").stdout)
    assert [row["file"] for row in rows] == ["quench.h5"] * 5 + ["thermal.h5"] * 5
    assert [(row["t"], row["beta"]) for row in rows[4::5]] == [("0.04", ""), ("", "0.08")]


def test_the_bond_dimension_is_a_whole_number_after_every_released_column(command, monkeypatch):
    bonds = {"D": np.array([np.nan, np.nan, 2, 2, 3])}  # as in an old file that was resumed

    def load(path):
        result = ipepsrun.load(path)
        return [replace(result, columns=result.columns | bonds)]

    monkeypatch.setattr("ipepsrun._storage.load_results", load)
    rows = csv_rows(command("export", "quench.h5", "thermal.h5").stdout)
    names = list(rows[0])
    assert names[names.index("file") + 1] == "D"
    assert names.index("file") > max(map(names.index, ("global_gates", "specific_heat")))
    assert [row["D"] for row in rows] == ["", "", "2", "2", "3"] * 2


def test_one_bad_path_exports_nothing(command):
    assert command("export", "quench.h5", "absent.h5", code=2).stdout == ""


def test_a_sweep_exports_its_keys_first_and_says_what_is_missing(command):
    result = command("export", "sweep")
    rows = csv_rows(result.stdout)
    assert list(rows[0])[:4] == ["h_x", "chi", "step", "t"]
    assert [(row["h_x"], row["chi"]) for row in rows] == [("1.5", "4")] * 5 + [("1.5", "auto")] * 2
    assert all(int(row["chi_used"]) > 0 for row in rows)
    assert "2 of the 4 points of sweep have not begun" in result.stderr
    assert [run.point["chi"] for run in ipepsrun.load_sweep("sweep")] == [4, "auto"]


def test_an_exported_sweep_over_an_adaptive_and_a_fixed_chi_serves_as_a_reference(command, here):
    Path("mixed.csv").write_text(command("export", "sweep").stdout)
    command("plot", "quench.h5", "-o", "figure.svg", "-y", "x,chi", "--reference", "mixed.csv")
    assert "mixed" in Path("figure.svg").read_text("utf-8")


@pytest.mark.slow
def test_info_gives_the_settings_that_each_point_of_a_resumed_sweep_ran_with(command, spawn):
    spec = write_spec(QUENCH | {"h_x": [1.5, 3]}, "grown.yaml")
    assert spawn("quench", spec, "--jobs", 1).wait() == 0
    Path("grown/h_x=3.0.h5").unlink()
    run_until(1, QUENCH, "grown/h_x=3.0.h5")
    assert "ran with" not in command("info", "grown").stdout

    assert spawn("resume", "grown", "--set", "D=3", "--jobs", 1).wait() == 0
    text = command("info", "grown").stdout
    assert "ran with:    h_x=1.5.h5: D = 2\n             h_x=3.0.h5: D = 2 -> 3\n" in text
    assert re.findall(r"finished .* D = (\d+)$", text, re.MULTILINE) == ["2", "3"]


def test_info_gives_the_bond_dimension_of_the_last_row_and_not_one_that_made_no_step(command):
    command("resume", "quench.h5", "--set", "D=5", "-o", "idle.h5")
    assert re.search(r"trusted = 1, .*chi = \d+, D = 2\b", command("info", "idle.h5").stdout)


def test_info_describes_a_run(command):
    command("resume", "quench.h5", "--set", "D=3", "--set", "t_max=0.05")
    text = command("info", "quench.h5").stdout
    x = ipepsrun.load("quench.h5")["x"][-1]
    for words in (
        "status:      finished",
        "step 5 of 5, t = 0.05 of 0.05",
        f"x = {round(x, 6)}",
        "from step 5 on: D 2 -> 3, t_max 0.04 -> 0.05",
        f"ipepsrun {ipepsrun.__version__}",
        f"numpy {np.__version__}",
        "time spent:",
        "  h_x: 3.0",
    ):
        assert words in text


def test_info_describes_a_sweep_even_with_a_bad_point(command):
    Path("sweep/h_x=3.0_chi=4.h5").touch()
    text = command("info", "sweep").stdout
    assert "4 points: 1 finished, 1 interrupted, 1 unreadable, 1 not begun" in text
    assert "sweep/h_x=3.0_chi=4.h5 is empty" in text
    assert "step 1 of 4" in text
    assert "ipepsrun resume sweep" in text


@pytest.mark.parametrize("name", ["quench.h5", "thermal.h5"])
def test_measure_finds_the_last_row_again_and_changes_nothing(command, here, name):
    before, result = files(here), ipepsrun.load(name)
    for flags, chi in (((), 4), (("--chi", 2), 2)):
        (row,) = csv_rows(command("measure", name, *flags).stdout)
        assert row["step"] == "4"
        assert chi // 2 < int(row["chi"]) <= chi
        for column in (result.axis, "x", "zz", "energy"):
            assert float(row[column]) == pytest.approx(result[column][-1], abs=1e-5)
    assert files(here) == before


def test_the_correlator_is_that_of_the_ising_model_at_high_temperature(command):
    result = ipepsrun.run(THERMAL | {"h_x": 0, "h_z": 0, "chi": 8}, "ising.h5")
    text = command("measure", "ising.h5", "--correlator", "zz", "--distance", 3).stdout
    assert text.startswith("r,value,connected,error,trusted\n")
    r, value, connected, *_ = np.array([list(row.values()) for row in csv_rows(text)], float).T
    assert r.tolist() == [1, 2, 3]
    assert value[0] == pytest.approx(result["zz"][-1], abs=1e-7)
    v = math.tanh(0.08)  # the straight path, and those with one detour
    np.testing.assert_allclose(connected, v**r * (1 + r * (r + 1) * v**2), rtol=5e-3)


def test_measure_takes_a_sweep(command):
    rows = csv_rows(command("measure", "sweep", "--chi", 1).stdout)
    assert [(row["chi"], row["step"], row["chi_used"]) for row in rows] == [
        ("4", "4", "1"),
        ("auto", "1", "1"),
    ]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--correlator", "ZQ"], "no operator Q"),
        (["--correlator", "Z"], "does not name two operators"),
        (["--correlator", "ZZ", "--distance", "0"], "--distance"),
        (["--distance", "3"], "needs --correlator"),
        (["--chi", "0"], "--chi"),
        (["--chi", "1000000"], "Lower chi"),
    ],
)
def test_measure_refuses_what_it_cannot_do(command, flags, words):
    result = command("measure", "quench.h5", *flags, code=2)
    assert words in result.stderr
    assert result.stdout == ""
