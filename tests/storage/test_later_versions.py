"""Old files under a version with more columns, other defaults and stricter rules."""

import json
import re
from contextlib import closing

import h5py
import numpy as np
import pytest

import ipepsrun
from ipepsrun._spec import KEYS, Spec, rules
from ipepsrun._spec.format_1 import STORED_DEFAULTS
from ipepsrun._storage import (
    Writer,
    WriterLock,
    format_1,
    open_checkpoint,
    read_state,
    read_summary,
)
from tests.small_runs import QUENCH, THERMAL, change_rows, csv_rows, write_spec
from tests.storage.sample_checkpoint import unpack


def contents(path):
    with h5py.File(path) as file:
        groups = [name for name in file if isinstance(file[name], h5py.Group)]
        return {
            "ATTRIBUTES": list(file.attrs),
            "DATASETS": [name for name in file if isinstance(file[name], h5py.Dataset)],
            "SNAPSHOT": [f"{group}/{name}" for group in groups for name in file[group]],
            "ROW_COLUMNS": list(file["rows"].dtype.names),
            "STEP_COLUMNS": list(file["steps"].dtype.names),
        }


def test_the_frozen_names_are_those_of_the_samples_and_are_still_written(here):
    old = [contents(unpack(1, name, here)) for name in ("quench_full", "thermal_full")]
    new = [contents(ipepsrun.run(keys).path) for keys in (QUENCH, THERMAL)]
    for table in old[0]:
        frozen = getattr(format_1, table)
        assert {*old[0][table], *old[1][table]} == set(frozen)
        gone = set(frozen) - {*new[0][table], *new[1][table]}
        assert all(name.startswith("memory/") for name in gone)  # which is the solver's own
    for before, now in zip(old, new, strict=True):
        columns = before["ROW_COLUMNS"]
        assert columns == [name for name in format_1.ROW_COLUMNS if name in columns]
        assert columns == now["ROW_COLUMNS"][: len(columns)]


def test_every_key_with_a_default_has_a_meaning_for_the_files_without_it():
    required = {"kind", "D", "t_max", "beta_max", "terms", "circuit", "U", "V"}
    required |= {"operator", "momenta"}
    assert Spec.model_fields.keys() - required == STORED_DEFAULTS.keys()


@pytest.mark.parametrize("name", ["two_segments", "sweep"])
def test_a_stricter_rule_locks_nobody_out_but_applies_to_further_work(
    command, here, monkeypatch, name
):
    path = unpack(1, name, here)
    readers = [(reader, path) for reader in ("export", "info", "measure")]
    before = [command(*line).stdout for line in readers]
    monkeypatch.setattr(rules, "check_process", lambda draft: draft.refuse("method", "is gone."))
    assert "is gone" in command("quench", write_spec(QUENCH), code=2).stderr
    assert [command(*line).stdout for line in readers] == before
    assert "is gone" in command("resume", path, "--set", "t_max=1", code=2).stderr


def test_another_default_does_not_reinterpret_a_stored_spec(command, here, monkeypatch):
    def without_key(text):
        return re.sub(r"(?m)^h_z: .*\n", "", text)

    path, folder = unpack(1, "quench_ntu_single_site", here), unpack(1, "sweep", here)
    with h5py.File(path, "r+") as file:  # as if the key had come after the file
        (segment,) = json.loads(file.attrs["segments"])
        file.attrs["segments"] = json.dumps([segment | {"spec": without_key(segment["spec"])}])
    (folder / "sweep.yaml").write_text(without_key((folder / "sweep.yaml").read_text()))
    monkeypatch.setitem(KEYS, "h_z", KEYS["h_z"]._replace(default=0.5))
    assert "h_z: 0.5" in command("quench", write_spec(QUENCH), "--dry-run").stdout

    assert "h_z: 0.0" in command("info", folder).stdout
    assert ipepsrun.load(path).spec["h_z"] == 0
    command("resume", path, "--set", "t_max=0.12")
    assert ipepsrun.load(path).spec["h_z"] == 0


def test_a_column_that_old_rows_lack_is_undefined_there(command, here, monkeypatch):
    path = unpack(1, "interrupted_without_row", here)
    assert np.isnan(ipepsrun.load(path)["D"]).tolist() == [True, True]
    assert "D" not in read_summary(path).last_row
    change_rows(monkeypatch, lambda at: {"D": 2, "later": 7})
    command("resume", path)
    result = ipepsrun.load(path)
    np.testing.assert_array_equal(result["D"], [np.nan, np.nan, 2, 2])
    np.testing.assert_array_equal(result["later"], [np.nan, np.nan, 7, 7])
    assert repr(read_summary(path).last_row["D"]) == "2"
    cells = [row["D"] for row in csv_rows(command("export", path).stdout)]
    assert [cell and float(cell) for cell in cells] == ["", "", 2, 2]


def test_a_later_group_of_the_solver_is_read_with_the_others(here):
    with (
        open_checkpoint(unpack(1, "quench_full", here)) as old,
        WriterLock(here / "new.h5") as lock,
    ):
        snapshot = old.snapshot() | {"messages/up": np.eye(2)}
        with closing(Writer(lock, old.tables)) as writer:
            writer.save(old.summary.header, snapshot, {"step": 6, "t": 0.12, "seconds": 1.0})
    with open_checkpoint(here / "new.h5") as new:
        np.testing.assert_equal(new.snapshot(), snapshot)


def test_a_users_own_group_is_no_part_of_the_solver(here):
    path = unpack(1, "quench_full", here)
    before = read_state(path).snapshot
    with h5py.File(path, "r+") as file:
        file.update({"fit/slope": [0.3], "fit/note": "by eye", "fit/curve": np.ones(9)})
    np.testing.assert_equal(read_state(path).snapshot, before)
