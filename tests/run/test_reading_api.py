"""Sweeps, runs without a file, and what Python can get from a run afterwards."""

import numpy as np
import pytest

import ipepsrun
from tests.core.states import classical_ising, random_checkerboard
from tests.exact.solutions import onsager_energy
from tests.small_runs import QUENCH, THERMAL, assert_same_rows, break_down_from, csv_rows

NEW_PHYSICS = QUENCH | {"spin": 1, "lattice": "honeycomb", "h_stag": 0.3}
NEW_PHYSICS |= {"h_x": {"amplitude": 3, "period": 0.1}}
NEW_PHYSICS |= {"dtau": {"until": [0.02, 1], "value": [0.005, 0.01]}}


@pytest.mark.slow
@pytest.mark.parametrize("keys", [QUENCH, THERMAL], ids=["quench", "thermal"])
def test_a_run_without_a_file_has_the_rows_and_the_state_of_one_with(here, keys):
    unsaved = ipepsrun.run(keys, save=False)
    assert [step.row["x"] for step in ipepsrun.iterate(keys, save=False)] == unsaved["x"].tolist()
    assert not list(here.iterdir())
    saved = ipepsrun.run(keys)
    assert_same_rows(unsaved, saved)
    np.testing.assert_equal(ipepsrun.tensors(unsaved), ipepsrun.tensors(saved.path))
    assert ipepsrun.measure(unsaved) == pytest.approx(ipepsrun.measure(saved))


@pytest.mark.parametrize("method", ["ntu", pytest.param("variational", marks=pytest.mark.slow)])
def test_spins_lattices_drives_and_stages_resume_to_the_same_rows(here, method):
    keys = NEW_PHYSICS | {"method": method}
    ipepsrun.run(keys | {"t_max": 0.01}, "run.h5")
    assert_same_rows(ipepsrun.run(keys, "run.h5", mode="resume"), ipepsrun.run(keys, save=False))
    assert ipepsrun.tensors("run.h5")[0].shape == (3, 1, 1, 2, 2, 2)


def test_measure_and_correlator_give_the_tables_of_the_command(command):
    result = ipepsrun.run(QUENCH, "run.h5")
    (line,) = csv_rows(command("measure", "run.h5", "--chi=8").stdout)
    assert ipepsrun.measure(result, 8) == {name: float(cell) for name, cell in line.items()}
    flags = "--correlator=ZY", "--distance=3", "--sublattice=B", "--direction=column"
    lines = csv_rows(command("measure", "run.h5", *flags).stdout)
    found = ipepsrun.correlator("run.h5", "ZY", 3, sublattice="B", direction="column")
    assert found["value"].tolist() == [float(line["value"]) for line in lines]


def test_a_chain_has_no_correlator_along_a_column():
    chain = ipepsrun.run(QUENCH | {"lattice": "chain"}, save=False)
    assert ipepsrun.correlator(chain, "ZZ", 1)["value"] == pytest.approx(chain["zz"][-1])
    with pytest.raises(ipepsrun.SpecError, match="no columns"):
        ipepsrun.correlator(chain, "ZZ", direction="column")


def test_tensors_from_anywhere_are_contracted():
    found = ipepsrun.contract(classical_ising(0.3).sites, chi=12)
    assert found["converged"]
    assert -2 * found["zz"] == pytest.approx(onsager_energy(0.3), abs=1e-7)
    with pytest.raises(ValueError, match="do not fit"):
        ipepsrun.contract([np.ones((2, 1, 1, 2, 3, 4))] * 2, chi=4)
    with pytest.raises(ValueError, match="symmetries of the square"):
        ipepsrun.contract([np.arange(32).reshape(2, 1, 2, 2, 2, 2)], chi=4)


@pytest.mark.parametrize("ansatz", ["single_site", "checkerboard"])
def test_the_tensors_of_a_run_with_jumps_are_contracted_as_a_density_matrix(ansatz):
    run = ipepsrun.run(QUENCH | {"jumps": {"decay": 3}, "ansatz": ansatz}, save=False)
    sites = ipepsrun.tensors(run)
    plain = [np.array(site) for site in sites]
    for found in (
        ipepsrun.contract([2 * site for site in sites], 4),
        ipepsrun.contract(plain, 4, density_matrix=True),
    ):
        assert all(found[name] == pytest.approx(run[name][-1], abs=1e-4) for name in ("x", "zz"))


def test_a_density_matrix_with_random_fields_is_refused():
    run = ipepsrun.run(QUENCH | {"jumps": {"decay": 3}, "disorder": {"h_z": [-1, 1]}}, save=False)
    with pytest.raises(ValueError, match="a run with disorder"):
        ipepsrun.contract(ipepsrun.tensors(run), 4)


@pytest.mark.parametrize(("scale", "gauge"), [(1e20, 1), (1e-200, 1), (1, 1e4), (1e-25, 1e-3)])
def test_neither_the_scale_nor_the_gauge_of_tensors_matters(scale, gauge):
    a, b = random_checkerboard(4, (2, 3, 1, 2)).sites
    expected = ipepsrun.contract([a, b], 10)
    weights = np.array([1, gauge, 1 / gauge])
    found = ipepsrun.contract([scale * a * weights[:, None, None], scale * b / weights], 10)
    assert found | {"iterations": 0} == pytest.approx(expected | {"iterations": 0}, abs=1e-7)


@pytest.mark.slow
def test_a_sweep_is_silent_and_goes_on_where_it_was(here, capfd):
    keys = QUENCH | {"h_x": [2, 3]}
    assert ipepsrun.estimate(keys).steps == 8
    ipepsrun.sweep(keys | {"t_max": 0.02}, "fields", jobs=1)
    results = ipepsrun.sweep(keys, "fields", mode="resume", jobs=2)
    assert [result.point for result in results] == [{"h_x": 2}, {"h_x": 3}]
    assert_same_rows(results[1], ipepsrun.run(QUENCH, save=False))
    assert capfd.readouterr() == ("", "")
    with pytest.raises(ipepsrun.FileRefusedError, match="exists already"):
        ipepsrun.sweep(keys, "fields")


def test_a_point_that_breaks_down_is_a_warning(here, without_workers, monkeypatch):
    break_down_from(monkeypatch, 0.03)
    with pytest.warns(RuntimeWarning, match=r"t_max=0\.04\.h5: the numerics broke down"):
        results = ipepsrun.sweep(QUENCH | {"t_max": [0.02, 0.04]}, jobs=1)
    assert [result.status for result in results] == ["finished", "breakdown"]
