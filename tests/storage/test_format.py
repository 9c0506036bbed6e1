"""The layout that the manual promises, and the cost of a long run."""

import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

import ipepsrun
from ipepsrun._storage import FORMAT_VERSION, Header, Segment, Writer, WriterLock
from tests.small_runs import QUENCH, THERMAL, run_until

MANUAL = (Path(__file__).parents[2] / "docs" / "checkpoints.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("step", [2, 3, 4], ids=["even slot", "odd slot", "finished"])
def test_the_manuals_plain_h5py_reads_the_rows_and_the_state(here, step):
    result = ipepsrun.load(run_until(step, QUENCH, "quench.h5"))
    ipepsrun.run(QUENCH | {"t_max": step / 100}, "ends_there.h5")
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    names = {}
    exec(example, names)
    assert names["rows"]["x"].tolist() == result["x"].tolist()
    assert names["A"].shape == (2, 1, 2, 2, 2, 2)
    with h5py.File("ends_there.h5") as file:
        np.testing.assert_allclose(names["A"], file["state/A"][0], rtol=0, atol=1e-12)


def test_the_manual_names_everything_in_a_file(here):
    with h5py.File(ipepsrun.run(THERMAL | {"measure_every": 3}).path) as file:
        for name in (*file.attrs, *file):
            assert f"`{name}" in MANUAL
        assert file.attrs["version"] == ipepsrun.__version__
        assert file.attrs["format_version"] == FORMAT_VERSION
        assert yaml.safe_load(file.attrs["spec"]).items() >= (THERMAL | {"dtau": 0.01}).items()
        assert file["rows"]["step"].tolist() == [0, 3, 4]
        assert file["steps"]["step"].tolist() == [0, 1, 2, 3, 4]
        assert {"infidelity", "global_gain", "global_rounds"} <= set(file["steps"].dtype.names)
        assert file["state/A"].dtype == np.float64


def write_steps(path, count, monkeypatch):
    """The bytes written for `count` steps, and the size of the file at the last but one."""
    written, pwrite = [], os.pwrite

    def counted(descriptor, data, offset):
        written.append(len(data))
        return pwrite(descriptor, data, offset)

    header = Header((Segment.starting_now(0, "D: 2\nt_max: 1\n"),))
    snapshot = {"state/A": np.ones(32)}
    with monkeypatch.context() as patch, WriterLock(path) as lock:
        patch.setattr(os, "pwrite", counted)
        patch.setattr(os, "fsync", lambda descriptor: None)
        writer = Writer(lock)
        for step in range(count):
            row = {"step": step, "t": step / count} | dict.fromkeys("abcdefghijklmnopqrst", 0.5)
            writer.save(header, snapshot, {"step": step, "t": row["t"], "seconds": 0.0}, row)
        writer.close()
    assert ipepsrun.load(path)["step"].tolist() == list(range(count))
    return sum(written), path.stat().st_size


@pytest.mark.slow
def test_the_bytes_written_and_the_file_grow_only_in_proportion(here, monkeypatch):
    short, _ = write_steps(here / "short.h5", 1_000, monkeypatch)
    long, size = write_steps(here / "long.h5", 10_000, monkeypatch)
    assert long < 12 * short
    assert size < 1.3 * 10_000 * 8 * (22 + 6)


@pytest.mark.slow
def test_an_environment_is_written_only_when_it_has_changed(here, monkeypatch):
    written, pwrite = [], os.pwrite
    monkeypatch.setattr(os, "pwrite", lambda *call: written.append(len(call[1])) or pwrite(*call))
    by_step = []
    for _ in ipepsrun.iterate(QUENCH | {"chi": 8, "dtau": 0.05, "t_max": 1, "measure_every": 4}):
        by_step.append(sum(written))
        written.clear()
    assert max(by_step[13:16]) < by_step[16] / 3


def test_a_finished_file_has_no_spare_room(here):
    with h5py.File(ipepsrun.run(QUENCH).path) as file:
        assert (len(file["rows"]), len(file["steps"]), len(file["state/A"])) == (5, 5, 1)
