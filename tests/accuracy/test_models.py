"""Other lattices, larger spins, terms on some sites or bonds, and drives."""

import numpy as np
import pytest
from scipy.special import softmax

import ipepsrun
from tests.accuracy.runs import (
    CHECKERBOARD,
    SPIN_COLUMNS,
    assert_error_covers,
    assert_within,
    quench,
    thermal,
)
from tests.exact.clusters import cluster_quench
from tests.exact.solutions import honeycomb_ising_energy, ising_chain_x, precession
from tests.exact.spins import NAMED_STATES, Spins
from tests.exact.tables import Table, reference_table
from tests.exact.torus import Torus

each_method = pytest.mark.parametrize("method", CHECKERBOARD)
ANGLES = {"theta": 1.0, "phi": 0.5}
DRIVE = {"mean": 2, "amplitude": 1.5, "period": 0.3, "phase": 0.4}


def drive(time):
    return 2 + 1.5 * np.cos(2 * np.pi * time / 0.3 + 0.4)


@pytest.mark.parametrize(
    ("field", "method"),
    [
        (1, "ntu"),
        pytest.param(0.5, "ntu", marks=pytest.mark.slow),
        pytest.param(0.5, "full", marks=pytest.mark.slow),
        pytest.param(1, "variational", marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_the_chain_follows_its_free_fermions(field, method):
    keys = {"lattice": "chain", "h_x": field, "D": 16, "dtau": 0.02, "t_max": 2}
    run = quench(**keys, method=method, measure_every=10)
    exact = Table("t", {"t": run.times, "x": ising_chain_x(field, run.times)})
    assert_within(run, exact, x=1e-3)
    assert_error_covers(run, exact, ["x"])
    assert run["trusted"].all()
    np.testing.assert_allclose(run["energy"], -field * run["x"] - run["zz"], atol=1e-12)


@each_method
def test_the_classical_honeycomb(method):
    run = quench(lattice="honeycomb", D=2, dtau=0.1, t_max=0.6, **method)
    np.testing.assert_allclose(run["x"], np.cos(2 * run.times) ** 3, rtol=0, atol=1e-8)
    run = thermal(lattice="honeycomb", D=2, dbeta=0.25, beta_max=0.5, **method)
    assert run["energy"][-1] == pytest.approx(honeycomb_ising_energy(0.5), abs=1e-5)


TORUS_CASES = {
    "kitaev": ({"XX@1": -1, "YY@2": -1, "ZZ@3": -1, "Z": -0.1}, "honeycomb", 0.5),
    "compass": ({"XX@row": -1, "ZZ@column": -0.7}, "square", 0.5),
    "dimers": ({"XX@1": 1, "YZ@2": 0.6, "ZZ": 0.4, "X@A": 1, "Z@B": -0.5}, "chain", 0.5),
    "one_bond": ({"XZ@4": 0.8, "ZZ": -0.5, "Y@B": 1}, "square", 0.5),
    "single_ion": ({"ZZ": -1, "X": -1, "Z^2": 2, "X^2@A": 1}, "square", 1),
    "spin_3/2": ({"XX": 1, "ZZ": 0.5, "Z^2": 1}, "chain", 1.5),
    "spin_2": ({"ZZ": -1, "X": -2, "Y^2": 1}, "chain", 2),
}
SHAPES = {0.5: (18, 5), 1: (10, 3), 1.5: (6, 3), 2: (6, 3)}


@pytest.mark.slow
@pytest.mark.parametrize("case", TORUS_CASES)
def test_short_times_are_those_of_a_small_torus(case):
    terms, lattice, spin = TORUS_CASES[case]
    times = [0.05, 0.1, 0.15]
    exact = Torus(*SHAPES[spin], lattice, spin).quench(terms, Spins(**ANGLES), times)
    names = [*SPIN_COLUMNS, *(["x2", "y2", "z2"] if spin > 0.5 else [])]
    keys = {"model": "custom", "terms": terms, "lattice": lattice, "spin": spin, "initial": ANGLES}
    keys |= {"D": 8 if lattice == "chain" else 4, "dtau": 0.025, "t_max": 0.15}
    for method in "ntu", "full", "variational":
        run = quench(**keys, method=method, measure_at=times)
        assert_within(run, exact, **dict.fromkeys([*names, "energy"], 1e-3))
        if spin == 0.5:  # the smaller tori have errors of their own
            assert_error_covers(run, exact, names)


@pytest.mark.slow
def test_thermal_heisenberg_at_spin_one():
    exact = reference_table("thermal_spin1_heisenberg").until(0.25)
    keys = {"model": "xxz", "spin": 1, "method": "ntu", "D": 9, "dbeta": 0.05, "beta_max": 0.25}
    assert ipepsrun.estimate(keys).memory < 500e6
    run = thermal(**keys)
    assert_within(run, exact, energy=2e-3, log_z=2e-3)
    assert run["entropy"][0] == pytest.approx(np.log(3), abs=1e-12)
    np.testing.assert_allclose(run["x2"] + run["y2"] + run["z2"], 2, atol=1e-12)


@pytest.mark.slow
def test_a_staggered_field_is_the_uniform_one_of_the_ferromagnet():
    table = reference_table("thermal_hx_2.5")
    exact = Table("beta", {"beta": table.times, "z_stag": table["z"], "z_stag_err": table["z_err"]})
    keys = {"J": -1, "h_x": 2.5, "h_stag": 0.01, "D": 5, "method": "ntu"}
    run = thermal(**keys, beta_max=exact.times[-1], measure_at=exact.times)
    assert_within(run, exact, z_stag=5e-3)
    assert_error_covers(run, exact, ["z_stag"])


@pytest.mark.parametrize("spin", [0.5, 2])
@pytest.mark.parametrize(("dtau", "order"), [(0.01, 2), (0.05, 4), (0.3, 2)])
def test_a_driven_spin(spin, dtau, order):
    keys = {"J": 0, "h_x": DRIVE, "h_z": 1, "initial": "+z", "spin": spin, "D": 1, "t_max": 0.3}
    run = quench(**keys, dtau=dtau, order=order, method="ntu")
    field = {"X": lambda t: -drive(t) / (2 * spin), "Z": -1 / (2 * spin)}
    exact = Table("t", {"t": run.times, **precession(field, NAMED_STATES["+z"], run.times)})
    assert_error_covers(run, exact, "xyz")
    assert run["trusted"].all() == (dtau < 0.3)  # a step of one period never sees the drive


@pytest.mark.slow
def test_a_driven_lattice():
    times = [0.1, 0.2]
    exact = cluster_quench({"ZZ": -1, "X": lambda t: -drive(t)}, NAMED_STATES["+x"], times)
    for keys in {"method": "ntu"}, {"method": "full"}, {}, {"ansatz": "single_site"}:
        run = quench(h_x=DRIVE, D=3, t_max=0.2, measure_at=times, **keys)
        assert_error_covers(run, exact, SPIN_COLUMNS)
        assert run["trusted"].all()


@pytest.mark.slow
def test_stages_give_the_rows_of_their_steps():
    keys = {"h_x": 2.5, "h_z": 0.1, "D": 2, "method": "ntu", "beta_max": 0.2}
    staged = thermal(**keys, dbeta={"until": [0.1, 1], "value": [0.02, 0.05]})
    split = thermal(**keys, dbeta=0.05, measure_at=[0.02, 0.04, 0.06, 0.08, 0.1], measure_every=1)
    assert staged.times.tolist() == [0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2]
    np.testing.assert_allclose(staged["z"][-1], split["z"][-1], atol=1e-5)


@pytest.mark.parametrize(("lattice", "method"), [("chain", "simple"), ("honeycomb", "ntu")])
def test_the_error_covers_a_loss_on_a_lattice_with_fewer_bonds(lattice, method):
    """D = 3 drops one of the three axes of the Heisenberg bond, and each bond suffers in full."""
    torus, beta = Torus(8, 3, lattice), 0.1
    bonds = sum(torus.operator(name) for name in ("XX", "YY", "ZZ")).toarray().real
    values = np.linalg.eigvalsh(bonds)
    mean = softmax(-beta * values / 4) @ values / (3 * 4 * len(torus.bonds))
    run = thermal(model="xxz", lattice=lattice, method=method, D=3, dbeta=0.025, beta_max=beta)
    miss = max(abs(run[name][-1] - mean) for name in ("xx", "yy", "zz"))
    assert miss <= run["error"][-1]
