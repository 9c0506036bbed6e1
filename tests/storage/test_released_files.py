"""What users stored with a released version opens whole, and goes on."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

import ipepsrun
from ipepsrun._storage import begun_points, open_checkpoint
from tests.small_runs import csv_rows, files
from tests.storage.sample_checkpoint import FOLDER, SAMPLES, SPECTRA, printed, unpack

STORED = [
    (int(path.parent.name), path.name.removesuffix(".tar.xz"))
    for path in sorted(FOLDER.glob("*/*.tar.xz"))
]
each_sample = pytest.mark.parametrize(("version", "name"), STORED)

SPINS = ("x", "y", "z", "z_stag", "xx", "yy", "zz")
# These are computed on export, so rounding may differ.
DERIVED = ("free_energy", "entropy", "specific_heat", "specific_heat_error")
FLOOR, CEILING = 1e-5, 0.02  # the `error` of a run at D = 1 would allow anything


def numbers(rows, column):
    return np.array([float(row[column] or "nan") for row in rows])


def stored_attributes(path):
    with h5py.File(path) as file:
        return dict(file.attrs)


def assert_starts_with(rows, released, derived=DERIVED):
    assert list(rows[0])[: len(released[0])] == list(released[0])
    rows = rows[: len(released)]
    for column in released[0]:
        if column in derived:
            np.testing.assert_allclose(
                numbers(rows, column), numbers(released, column), rtol=1e-9, err_msg=column
            )
        elif column not in DERIVED:
            assert [row[column] for row in rows] == [row[column] for row in released], column


def assert_same_physics(result, fresh):
    """Each run is within its `error` of the truth, whichever algorithm made it."""
    assert result[result.axis].tolist() == fresh[fresh.axis].tolist()
    allowed = np.clip(result["error"] + fresh["error"], FLOOR, CEILING)
    scales = dict.fromkeys(SPINS, 1) | {"energy": 6}  # 6 bounds a site's couplings
    if result.axis == "beta":
        scales |= {"log_z": 2, "entropy": 2}
    scales |= dict.fromkeys(["n", "hopping", *result.spec["observables"]], 1)
    for column in scales.keys() & fresh.columns:
        assert (abs(result[column] - fresh[column]) <= scales[column] * allowed).all(), column
    bars = sum(np.nan_to_num(run["xi_error"][-1]) for run in (result, fresh))
    assert abs(result["xi"][-1] - fresh["xi"][-1]) <= max(bars, 0.3 * fresh["xi"][-1], 1e-6)


@each_sample
def test_export_gives_every_released_cell_in_its_place(command, here, version, name):
    rows = csv_rows(command("export", unpack(version, name, here)).stdout)
    released = csv_rows(printed(version, name, "export"))
    assert len(rows) == len(released)
    assert_starts_with(rows, released)


@each_sample
def test_a_sample_opens_with_its_spec_status_warnings_and_tensors(command, here, version, name):
    sample, path = SAMPLES[name], unpack(version, name, here)
    before = files(path if path.is_dir() else here)
    report = command("info", path).stdout
    for file, point in begun_points(path):
        result, attributes = ipepsrun.load(file), stored_attributes(file)
        changes = yaml.safe_load("\n".join(sample.changes).replace("=", ": ")) or {}
        assert result.spec.items() >= yaml.safe_load(attributes["spec"]).items()
        assert result.spec.items() >= (sample.spec | point | changes).items()
        assert result.status == sample.status
        assert sample.status in report
        texts = tuple(entry["text"] for entry in yaml.safe_load(attributes["warnings"]))
        assert result.warnings == texts
        assert bool(texts) == (name in ("stopped", "jumps"))
        assert all(text in report for text in (*texts, attributes["message"]))
        with open_checkpoint(file) as checkpoint, h5py.File(file) as plain:
            first = "state/site_0" if "state/cell" in plain else "state/A"
            step, slots = checkpoint.summary.step, plain[first]
            assert step == (sample.left_after or result["step"][-1])
            np.testing.assert_array_equal(checkpoint.snapshot()[first], slots[step % len(slots)])
    if sample.changes:
        assert "from step 4 on: D 2 -> 3, t_max 0.05 -> 0.11" in report
    assert files(path if path.is_dir() else here) == before


OF_THE_CONTRACTION = {"xi", "xi_error", "error_chi", "chi"}  # and not of the state


@each_sample
def test_the_stored_state_measures_as_it_did(command, here, version, name):
    rows = csv_rows(command("measure", unpack(version, name, here)).stdout)
    released = csv_rows(printed(version, name, "measure"))
    assert list(rows[0])[: len(released[0])] == list(released[0])
    for column in released[0].keys() - OF_THE_CONTRACTION - {"cell"}:
        np.testing.assert_allclose(
            numbers(rows, column), numbers(released, column), rtol=0, atol=1e-4, err_msg=column
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:rows are not trusted|the values are still changing")
@pytest.mark.parametrize(("version", "name"), [s for s in STORED if not SAMPLES[s[1]].further])
def test_a_sample_goes_on_to_the_rows_of_a_fresh_run(command, here, version, name):
    sample, path = SAMPLES[name], unpack(version, name, here)
    old = ipepsrun.load_sweep(path)
    spec, axis = old[0].spec, old[0].axis
    step = spec.get("dtau", 1) * (2 if axis == "beta" else 1)
    reached = spec[f"{axis}_max"] if sample.status != "stopped" else old[0][axis][-1]
    changes = [f"{axis}_max={reached + step:.6g}", "stop_at_error=never"]
    if sample.status == "interrupted":
        changes = []
    jobs = ["--jobs=1"] if path.is_dir() else []
    command("resume", path, *jobs, *(f"--set={change}" for change in changes))

    for before, result in zip(old, ipepsrun.load_sweep(path), strict=True):
        assert result.status == "finished"
        count = len(before["step"])
        assert len(result["step"]) > count
        for column in (c for c in before if "specific_heat" not in c):  # it looks at the next row
            np.testing.assert_array_equal(result[column][:count], before[column], err_msg=column)
        assert result.warnings[: len(before.warnings)] == before.warnings
        cheapest = {"method": "ntu", "order": 2}
        fresh = {key: cheapest.get(key, value) for key, value in result.spec.items()}
        if name in ("unmeasured", "ramp"):  # the old end was a row for being the end
            fresh["measure_at"] = [*fresh["measure_at"], reached]
        if "from" in fresh.get("initial", ()):
            unpack(version, fresh["initial"]["from"].removesuffix(".h5"), here)
        if name == "two_segments":
            ipepsrun.run(sample.spec, "fresh.h5")
            ipepsrun.run(fresh | {"t_max": reached}, "fresh.h5", mode="resume")
        mode = "resume" if name == "two_segments" else "force"
        assert_same_physics(result, ipepsrun.run(fresh, "fresh.h5", mode=mode))
    if not path.is_dir():
        released = csv_rows(printed(version, name, "export"))
        assert_starts_with(csv_rows(command("export", path).stdout), released, derived=())


@pytest.mark.filterwarnings("ignore:the result is not trusted")
@pytest.mark.parametrize(("version", "name"), [s for s in STORED if SAMPLES[s[1]].further])
@pytest.mark.slow
def test_a_sample_that_steers_itself_goes_on_to_the_end_of_a_fresh_run(
    command, here, version, name
):
    before = ipepsrun.load(path := unpack(version, name, here))
    command("resume", path, "--set", SAMPLES[name].further)
    result, count = ipepsrun.load(path), len(before["step"])
    assert result.status == "finished"
    assert len(result["step"]) > count
    assert result["energy"][:count].tolist() == before["energy"].tolist()
    fresh = ipepsrun.run(result.spec, "fresh.h5")
    allowed = np.clip(result["error"][-1] + fresh["error"][-1], FLOOR, CEILING)
    for column in SPINS:
        assert result[column][-1] == pytest.approx(fresh[column][-1], abs=allowed)


def test_the_samples_hold_what_they_are_named_for(here):
    for name in (name for name in SAMPLES if "variational" in name):
        assert numbers(csv_rows(printed(1, name, "export")), "global_gates")[-1] > 0
    with h5py.File(unpack(1, "unmeasured", here)) as file:
        assert "unmeasured" in file
    with h5py.File(unpack(1, "interrupted_without_row", here)) as file:
        step, rows = file["progress"][()]
        assert file["rows"][rows - 1]["step"] < step


def test_an_uncompressed_sample_goes_on_too(command):
    old = ipepsrun.load(shutil.copy(FOLDER / "format_1.h5", "old.h5"))
    assert (old.status, old["step"][-1]) == ("interrupted", 3)
    command("resume", "old.h5")
    resumed = ipepsrun.load(Path("old.h5"))
    assert resumed["x"][:4].tolist() == old["x"].tolist()
    fresh = ipepsrun.run(old.spec, "fresh.h5")
    assert_same_physics(resumed, fresh)
    np.testing.assert_allclose(resumed["x"], fresh["x"], rtol=0, atol=1e-4)


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.slow
def test_a_stored_spectrum_goes_on_as_a_fresh_one_does(command, without_workers, here, name):
    folder = unpack(3, name, here)
    command("resume", folder, "--set=t_max=0.6")
    rows = csv_rows(command("export", folder).stdout)
    assert_starts_with(rows, csv_rows(printed(3, name, "export")))
    (fresh,) = ipepsrun.sweep(SPECTRA[name].spec | {"t_max": 0.6}, "fresh")
    allowed = np.minimum(fresh["error"] + numbers(rows, "error"), CEILING)
    assert (abs(numbers(rows, "correlation") - fresh["correlation"]) <= allowed).all()
