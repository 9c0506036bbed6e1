"""Runs on larger cells, through the commands and the functions that read them."""

from pathlib import Path

import h5py
import numpy as np
import pytest

import ipepsrun
from ipepsrun import plot
from ipepsrun._storage import Header, Segment, Writer, WriterLock, read_state
from tests.small_runs import QUENCH, assert_same_rows, csv_rows, run_until, write_spec
from tests.storage.sample_checkpoint import unpack

SHORT = QUENCH | {"t_max": 0.01, "method": "simple"}
STATES = {"A": "+z", "B": "-z", "C": "+x", "D": "-x"}
FOUR = SHORT | {"cell": "AB/CD", "initial": STATES, "observables": ["ZZ@A(1, -1)", "X@D"]}


def test_the_commands_know_the_cell_and_its_letters(command):
    assert "# cell: 4 tensors" in command("quench", write_spec(FOUR), "--dry-run").stdout
    sweep = command("quench", "run.yaml", "--dry-run", "--set=cell=[2x2, 4x1]").stdout
    assert "# cell: 4 to 8 tensors" in sweep
    command("quench", "run.yaml")
    assert "4 tensors, repeated by (2,0) and (0,2)" in command("info", "run.h5").stdout
    flags = "--correlator=XX", "--distance=1", "--sublattice"
    (row,) = csv_rows(command("measure", "run.h5", *flags, "c").stdout)
    assert float(row["value"]) == pytest.approx(-1, abs=0.01)
    assert "has no site E" in command("measure", "run.h5", *flags, "E", code=2).stderr


@pytest.mark.slow
def test_a_column_with_a_comma_survives_tables_and_figures(command):
    name = FOUR["observables"][0]
    ipepsrun.run(FOUR, "run.h5")
    Path("exported.csv").write_text(text := command("export", "run.h5").stdout)
    assert name in csv_rows(text)[0]
    Path("typed.csv").write_text("t,zz@a(1,−1),ZZ@A(1,-1)_err\n0,1,2\n", "utf-8")
    Path("spaced.txt").write_text("t ZZ@A(1, -1) ZZ@A(1,-1)_err\n0 1 2\n", "utf-8")
    for table in "typed.csv", "spaced.txt":
        found = plot.read_reference(table, observables=[name]).columns
        assert {key: value[0] for key, value in found.items()} == {
            "t": 0,
            name: 1,
            f"{name}_err": 2,
        }
    command("plot", "run.h5", "-y", "X@D,ZZ@A(1,-1)", "--reference=exported.csv", "-o", "run.svg")


def test_the_kagome_lattice_has_no_correlators(command):
    ipepsrun.run(SHORT | {"lattice": "kagome", "t_max": 0}, "run.h5")
    assert "`observables`" in command("measure", "run.h5", "--correlator=ZZ", code=2).stderr


@pytest.mark.parametrize(
    "keys",
    [FOUR, {"cell": "AB", "lattice": "chain"}, {"lattice": "triangular"}, {"lattice": "kagome"}],
    ids=["four sites", "chain", "triangular", "kagome"],
)
def test_the_tensors_of_any_cell_contract_to_the_last_row(keys):
    run = ipepsrun.run(SHORT | {"initial": {"theta": 1}} | keys, save=False)
    sites, lattice = ipepsrun.tensors(run), run.spec["lattice"]
    found = ipepsrun.contract(sites, 4, lattice=lattice)
    for column in "x", "z_stag", "xx", "yy", "zz":
        assert found[column] == pytest.approx(run[column][-1], abs=1e-4)
    assert ipepsrun.contract(list(sites), 4, lattice=lattice, cell=sites.cell) == found


def test_tensors_are_placed_by_their_letters_and_checked():
    up, down = np.eye(2).reshape(2, 2, 1, 1, 1, 1, 1)
    assert ipepsrun.contract([up, down, down, up], 1, cell="AB/CD")["z_stag"] == pytest.approx(1)
    assert ipepsrun.contract([up, down, up, down], 1, cell="AB/DC")["z_stag"] == pytest.approx(1)
    wide = np.ones((2, 1, 1, 2, 1, 1))
    for sites, cell, words in [
        ([up] * 4, None, "need their cell"),
        ([up] * 3, "2x2", "takes 4 tensors, not 3"),
        ([up, up, wide, up], "2x2", "do not fit together"),
        ([up] * 4, (2, 2), "width, height, shift"),
    ]:
        with pytest.raises(ValueError, match=words):
            ipepsrun.contract(sites, 1, cell=cell)
    sites = ipepsrun.tensors(ipepsrun.run(FOUR | {"t_max": 0}, save=False))
    assert abs(sites.at(-1, 2).ravel()) == pytest.approx([0, 1], abs=1e-12)


@pytest.mark.slow
def test_a_run_on_a_larger_cell_resumes_to_the_same_rows(command):
    keys = SHORT | {"J2": 0.5, "initial": "stripe", "t_max": 0.02}
    command("resume", run_until(1, keys))
    assert_same_rows(ipepsrun.load("run.h5"), ipepsrun.run(keys, save=False))
    with h5py.File("run.h5") as file:
        assert file["state/cell"][0].tolist() == [2, 2, 0]
        assert sorted(file["state"]) == ["cell", "site_0", "site_1", "site_2", "site_3"]
        assert sum(name.startswith("corner_") for name in file["environment"]) == 16


def test_64_tensors_whose_bonds_change_are_stored_at_every_step(here):
    header = Header((Segment.starting_now(0, "D: 2\nt_max: 1\n"),))
    with WriterLock(here / "run.h5") as lock:
        writer = Writer(lock)
        for step, bond in enumerate([2, 2, 1]):
            snapshot = {"memory/log_scale": np.array(0.0), "state/cell": np.array([8, 8, 0])}
            snapshot |= {f"state/site_{n}": np.full((2, 1, bond), n + step) for n in range(64)}
            snapshot |= {f"environment/edge_{n}": np.full(bond, n + step) for n in range(256)}
            position = {"step": step, "t": step / 10}
            writer.save(header, snapshot, position | {"seconds": 0.0}, position)
            np.testing.assert_equal(read_state(here / "run.h5").snapshot, snapshot)
        writer.close()


@pytest.mark.parametrize(
    ("version", "name", "keys"),
    [
        (1, "xxz_neel", {"cell": "4x2"}),
        (1, "quench_ntu_single_site", {"cell": "ABC/BCA/CAB"}),
        (2, "thermal_full", {"J2": 0.5}),
        (2, "ground", {"J2": 0.5, "cell": "2x2"}),
    ],
)
def test_a_released_file_starts_a_run_on_a_larger_cell(here, version, name, keys):
    old = ipepsrun.load(unpack(version, name, here))
    new = ipepsrun.run(SHORT | keys | {"initial": {"from": str(old.path)}})
    for column in "x", "z_stag", "zz":
        assert new[column][0] == pytest.approx(old[column][-1], abs=1e-3)
        assert new[column][1] == pytest.approx(old[column][-1], abs=0.05)
    assert len(ipepsrun.tensors(new)) > 2


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_file_goes_on_in_format_3_with_a_distant_observable(command, here, version):
    path = unpack(version, "quench_ntu", here)
    command("resume", path, "--set=t_max=0.12", "--set=observables=['ZZ@(1,1)']")
    assert 0.5 < ipepsrun.load(path)["ZZ@(1,1)"][-1] < 1
    with h5py.File(path) as file:
        assert (file.attrs["format_version"], list(file["state"])) == (3, ["A", "B"])


def test_a_stored_start_must_fit_the_given_cell(command):
    ipepsrun.run(SHORT | {"cell": "AB/BA", "J2": 1, "t_max": 0}, "start.h5")
    spec = write_spec(SHORT | {"initial": {"from": "start.h5"}, "t_max": 0})
    said = command("quench", spec, "--set=cell=[2x2, 3x3]", code=2).stderr
    assert "initial: the state in start.h5 does not fit the cell 3x3" in said
    assert not list(Path().glob("run/*.h5"))
    assert "# cell: 4 tensors" in command("quench", spec, "--dry-run").stdout
    command("quench", spec, "--set=cell=AB/BA")


def test_rydberg_atoms_start_from_a_stored_state_of_spins(here):
    ipepsrun.run(SHORT | {"initial": {"theta": 1}, "t_max": 0}, "start.h5")
    keys = {"model": "rydberg", "V": 1, "range": 1, "initial": {"from": "start.h5"}}
    run = ipepsrun.run(keys | {"D": 1, "t_max": 0}, save=False)
    assert run["n"][0] == pytest.approx(np.cos(0.5) ** 2)
