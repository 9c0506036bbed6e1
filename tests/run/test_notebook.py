"""A result as a mapping, as a table, and as the start of another run."""

import io
import pickle
import sys
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pytest

import ipepsrun
from ipepsrun._api.running import _plan
from tests.small_runs import THERMAL, assert_same_rows, csv_rows, run_until, write_spec

FREE = {"J": 0, "D": 1, "chi": 1, "method": "ntu", "tolerance": 1}
SPIN = FREE | {"h_x": 1, "initial": "+z", "dtau": 0.1, "t_max": 0.2}  # z = cos(2 h_x t)


@pytest.fixture(scope="module")
def result():
    return ipepsrun.run(SPIN, save=False)


@pytest.fixture
def scan(command, without_workers):
    keys = SPIN | {"h_x": [1, 2], "D": [1], "correlators": {"ZZ": 2}}
    command("quench", write_spec(keys), "-o", "scan")
    return "scan"


def test_a_result_is_a_read_only_mapping(result):
    assert isinstance(result, Mapping)
    assert list(result) == list(result.keys()) == list(result.columns)
    assert len(result) == len(result.columns)
    assert dict(result)["z"] is dict(result.items())["z"] is result.columns["z"]
    assert result.get("nothing") is None
    with pytest.raises(TypeError):
        result["z"] = 0


def test_a_result_is_still_one_object(result):
    twin = replace(result)
    assert result != twin
    assert result != dict(result)
    assert [twin, result].index(result) == 1
    assert len({result, twin, result}) == 2
    assert replace(result, columns={})
    for dtype in None, object:
        grid = np.array([result, twin], dtype).reshape(2, 1)
        assert grid[1, 0] is twin


def test_the_last_rows_of_a_sweep(command, scan):
    whole = csv_rows(command("export", scan).stdout)
    assert csv_rows(command("export", scan, "--last").stdout) == [whole[2], whole[5]]
    rows = csv_rows(command("export", scan, "--last", "--correlator", "ZZ").stdout)
    places = [(row["h_x"], row["t"], row["r"]) for row in rows]
    assert places == [(h_x, "0.2", r) for h_x in ("1.0", "2.0") for r in "12"]


@pytest.mark.slow
def test_a_frame_is_the_exported_table(command, scan, result):
    pandas = pytest.importorskip("pandas")
    points = ipepsrun.load_sweep(scan)
    paths = [point.path for point in points]
    for frame, arguments in (
        (ipepsrun.to_dataframe(scan), [scan]),
        (ipepsrun.to_dataframe(points, last=True), [scan, "--last"]),
        (ipepsrun.to_dataframe(paths), paths),
        (ipepsrun.load(paths[0]).to_dataframe(), paths[:1]),
    ):
        exported = pandas.read_csv(io.StringIO(command("export", *arguments).stdout))
        pandas.testing.assert_frame_equal(frame, exported, check_dtype=False)
    frame = result.to_dataframe()
    frame.loc[0, "z"] = 7
    assert result["z"][0] == pytest.approx(1)


def test_without_pandas_the_message_says_what_to_install(monkeypatch, result):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"pip install 'ipepsrun\[pandas\]'"):
        result.to_dataframe()


@pytest.mark.slow
def test_a_result_starts_a_run_as_its_file_does(here):
    keys = THERMAL | {"beta_max": 0.02}
    saved, unsaved = ipepsrun.run(keys, "warm.h5"), ipepsrun.run(keys, save=False)
    quench = {"h_x": 1, "D": 2, "chi": 4, "tolerance": 1, "t_max": 0.01}
    expected = ipepsrun.run(quench | {"initial": {"from": "warm.h5"}}, save=False)
    for start in saved, unsaved, {"from": unsaved}:
        assert_same_rows(ipepsrun.run(quench | {"initial": start}, save=False), expected)


@pytest.mark.slow
def test_a_run_from_an_unsaved_result_goes_on_with_it_or_without(command, result):
    keys = SPIN | {"initial": result}
    for mode in "new", "force":
        ipepsrun.run(keys | {"t_max": 0.1}, "run.h5", mode=mode)
    ipepsrun.run(keys, "run.h5", mode="resume")
    command("resume", "run.h5", "--set", "t_max=0.3")
    later = ipepsrun.load("run.h5")
    np.testing.assert_allclose(later["z"], np.cos(2 * (0.2 + later["t"])), atol=1e-10)
    other = ipepsrun.run(SPIN | {"h_x": 2}, save=False)
    with pytest.raises(ipepsrun.SpecError, match="its physics cannot change"):
        ipepsrun.run(keys | {"initial": other}, "run.h5", mode="resume")
    with pytest.raises(ipepsrun.FileRefusedError, match="was a Result without a file"):
        ipepsrun.run(later.spec, save=False)


def test_an_unsaved_start_travels_with_the_spec_of_a_point(result):
    spec = pickle.loads(pickle.dumps(_plan(SPIN | {"initial": result}).points[0].spec))
    assert spec.origin.path.state.summary.time == 0.2


@pytest.mark.slow
def test_a_sweep_over_unsaved_starts(here, result):
    starts = [result, ipepsrun.run(SPIN | {"h_x": 2}, save=False)]
    points = ipepsrun.sweep(SPIN | {"initial": starts}, "scan", jobs=1)
    assert [point["z"][-1] for point in points] == pytest.approx(np.cos([0.8, 1.2]))


def test_a_result_that_cannot_be_the_start_is_refused(here, result):
    stale = ipepsrun.run(SPIN, "old.h5")
    ipepsrun.run(SPIN | {"t_max": 0.3}, "old.h5", mode="resume")
    unfinished = ipepsrun.load(run_until(1, SPIN))
    for spec, words in (
        (SPIN | {"initial": result, "spin": 1}, "has spin 0.5, and this run has 1"),
        (SPIN | {"initial": result, "lattice": "chain"}, "has lattice square"),
        (SPIN | {"initial": unfinished}, "run.h5 has not finished"),
        (SPIN | {"initial": stale}, "old.h5 has changed since this Result was read"),
        (THERMAL | {"initial": result}, "initial: is a key of quench, ground and spectrum runs"),
        (SPIN | {"h_x": result}, "h_x: cannot be a Result"),
        (result, "a Result is not a spec"),
    ):
        with pytest.raises((ipepsrun.SpecError, ipepsrun.FileRefusedError), match=words):
            ipepsrun.run(spec, save=False)
