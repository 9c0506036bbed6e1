"""Further neighbours, larger cells and frustrated lattices, against exact results."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from scipy.linalg import expm

import ipepsrun
from tests.accuracy.runs import (
    assert_error_covers,
    assert_own_errors_cover,
    assert_within,
    quench,
    slow,
    thermal,
)
from tests.exact.clusters import System, cluster_quench, cluster_thermal
from tests.exact.solutions import onsager_log_z
from tests.exact.spins import PAULI, Spins
from tests.exact.tables import outside_table, reference_table

J1_J2 = {"model": "heisenberg", "J2": 0.5}
RYDBERG = {"model": "rydberg", "Omega": 2, "detuning": 1, "V": 6}
NEEL_PEAK = "S_ZZ(1,1)"
MIXED = {"ZZ": -0.7, "XX@second": 0.5, "YZ@second": 0.3, "X": -1.0, "Z@A": 0.4}
COLUMNS = {"x": {"X": 1}, "y": {"Y": 1}, "zz": {"ZZ": 1}, "XZ@second": {"XZ@second": 1}}
EACH_METHOD = pytest.mark.parametrize(
    "method", ["simple", "ntu", slow("full"), slow("variational")]
)


def at_its_times(table, end_key, **keys):
    return keys | {end_key: table.times[-1], "measure_at": table.times.tolist()}


@pytest.mark.parametrize(
    ("name", "end", "tolerance", "keys"),
    [
        ("j1j2_neel", 0.1, 2e-3, J1_J2 | {"initial": "neel", "observables": ["ZZ@second"]}),
        slow("j1j2_neel", 0.4, 2e-3, J1_J2 | {"initial": "neel", "observables": ["ZZ@second"]}),
        ("triangular_ising", 0.1, 2e-3, {"lattice": "triangular", "J": -1, "h_x": 2}),
        slow("triangular_ising", 0.3, 2e-3, {"lattice": "triangular", "J": -1, "h_x": 2}),
        ("rydberg", 0.2, 3e-3, RYDBERG),
        slow("rydberg", 0.7, 3e-3, RYDBERG | {"observables": [NEEL_PEAK]}),
    ],
)
def test_the_tables_of_quenches(name, end, tolerance, keys):
    exact = reference_table(f"quench_{name}").until(end)
    exact = exact.renamed(zz2="ZZ@second", s_pi_pi=NEEL_PEAK)
    run = quench(**at_its_times(exact, "t_max", **keys), tolerance=tolerance)
    names = [n for n in ("x", "z", "z_stag", "zz", "ZZ@second") if n in exact.columns]
    assert run["trusted"].all()
    assert_within(run, exact, **dict.fromkeys(names, tolerance))
    assert_error_covers(run, exact, names)
    assert_own_errors_cover(run, exact, *keys.get("observables", ()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("table", "end", "tolerance", "keys"),
    [
        (
            lambda: reference_table("thermal_j1j2").renamed(s_pi_pi=NEEL_PEAK),
            0.5,
            3e-3,
            J1_J2 | {"observables": ["susceptibility", NEEL_PEAK]},
        ),
        *(
            (
                lambda n=n: outside_table(f"thermal_heisenberg_{n}_series"),
                0.75,
                1e-2,
                {"lattice": n},
            )
            for n in ("triangular", "kagome")
        ),
    ],
    ids=["j1j2", "triangular", "kagome"],
)
def test_the_tables_of_thermal_heisenberg_models(table, end, tolerance, keys):
    exact = table().until(end)
    run = thermal(
        **at_its_times(exact, "beta_max", **keys | {"model": "heisenberg"}), tolerance=tolerance
    )
    assert run["trusted"].all()
    assert_within(run, exact, energy=tolerance)
    assert_error_covers(run, exact, ["energy"], looseness=100)
    names = ("energy", "specific_heat", *keys.get("observables", ()))
    assert_own_errors_cover(run, exact, *(name for name in names if name in exact.columns))


@pytest.mark.parametrize(
    ("lattice", "series"), [("triangular", (-9 / 16, 9 / 64)), ("kagome", (-3 / 8, 0))]
)
def test_the_second_order_of_the_energy_counts_the_triangles(lattice, series):
    run = thermal(
        model="heisenberg", lattice=lattice, beta_max=0.05, dbeta=0.025, D=4, method="ntu"
    )
    assert run["energy"] == pytest.approx(np.polyval([*series[::-1], 0], run.times), abs=4e-5)


@cache
def mixed_quench():
    return cluster_quench(
        MIXED, Spins(1.0, 0.5), [0.05, 0.1], order=7, system=System(PAULI, COLUMNS)
    )


@pytest.mark.slow
@EACH_METHOD
def test_every_method_follows_a_quench_with_second_neighbours(method):
    keys = {"terms": MIXED, "initial": {"theta": 1, "phi": 0.5}, "observables": ["XZ@second"]}
    run = quench(**keys, t_max=0.1, dtau=0.05, D=3, chi=6, method=method)
    assert_within(run, mixed_quench(), **dict.fromkeys(COLUMNS, 2e-3))
    assert_error_covers(run, mixed_quench(), COLUMNS, looseness=100)


@pytest.mark.slow
@EACH_METHOD
def test_every_method_cools_a_model_with_second_neighbours(method):
    terms = {"ZZ": -0.7, "ZZ@second": 0.4, "X": -2.0, "Z": 0.5}
    columns = {"x": {"X": 1}, "zz": {"ZZ": 1}, "ZZ@second": {"ZZ@second": 1}}
    exact = cluster_thermal(terms, [0.1], system=System(PAULI, columns))
    run = thermal(
        terms=terms, observables=["ZZ@second"], beta_max=0.1, dbeta=0.05, D=3, chi=6, method=method
    )
    assert_within(run, exact, **dict.fromkeys(columns, 5e-4))
    assert_error_covers(run, exact, columns, looseness=100)


@pytest.mark.parametrize(
    ("lattice", "neighbours"),
    [
        ("square", (4, 4, 4)),
        ("honeycomb", (3, 6, 3)),
        ("chain", (2, 2, 2)),
        ("triangular", (6, 6, 6)),
        ("kagome", (4, 4, 6)),
    ],
)
@pytest.mark.slow
def test_each_neighbour_of_an_ising_spin_dephases_it_by_a_cosine(lattice, neighbours):
    couplings = {"J": 1.0, "J2": -0.7, "J3": 0.5}
    run = quench(lattice=lattice, **couplings, t_max=0.05, dtau=0.05, D=6, chi=6, method="simple")
    exact = np.prod(np.cos(0.1 * np.array([*couplings.values()])) ** neighbours)
    assert run["x"][-1] == pytest.approx(exact, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "end", "factor"),
    [
        ({"jumps": {"dephasing": 0.5}}, 0.1, np.exp(-0.1)),
        ({"disorder": {"Z": [-2, 2]}}, 0.1, np.cos(0.4)),
        ({"circuit": {"near": {"ZZ": 0.1}, "far": {"ZZ@second": 0.05}}}, 1, 1),
    ],
    ids=["jumps", "disorder", "circuit"],
)
def test_second_neighbours_together_with_noise_and_in_a_circuit(keys, end, factor):
    if "circuit" not in keys:
        keys = keys | {"terms": {"ZZ": 1, "ZZ@second": 0.5}, "dtau": 0.1}
    run = quench(**keys, t_max=end, D=7, chi=8, method="ntu")
    miss = abs(run["x"][-1] - factor * (np.cos(0.2) * np.cos(0.1)) ** 4)
    assert miss < min(run["error"][-1] + 1e-7, 1e-3)


@pytest.mark.slow
def test_a_state_of_the_checkerboard_starts_a_quench_with_second_neighbours(here):
    warm = {"kind": "thermal", "h_x": 1, "beta_max": 0.2, "D": 2, "dbeta": 0.05}
    before = ipepsrun.run(warm | {"observables": ["ZZ@second"]}, "warm.h5")
    after = quench(
        initial={"from": "warm.h5"}, h_x=1, J2=-0.5, t_max=0.05, dtau=0.025, D=3, method="ntu"
    )
    expected = before["energy"][-1] + 2 * 0.5 * before["ZZ@second"][-1]
    assert after["energy"] == pytest.approx(expected, abs=5e-4)
    assert after["energy"][0] == pytest.approx(expected, abs=1e-5)


def wannier_log_z(beta):
    """Of the Ising antiferromagnet on the triangular lattice."""
    a, b = np.meshgrid(*[2 * np.pi * (np.arange(200) + 0.5) / 200] * 2)
    cosh, sinh = np.cosh(2 * beta), -np.sinh(2 * beta)
    inner = cosh**3 + sinh**3 - sinh * (np.cos(a) + np.cos(b) + np.cos(a + b))
    return np.log(2) + np.log(inner).mean() / 2


@pytest.mark.slow
def test_the_classical_triangular_antiferromagnet_is_wanniers():
    run = thermal(lattice="triangular", J=-1, beta_max=0.5, measure_at=[0.5], tolerance=1e-3)
    energy = (wannier_log_z(0.5 - 1e-5) - wannier_log_z(0.5 + 1e-5)) / 2e-5
    assert run["trusted"].all()
    assert run["log_z"][-1] == pytest.approx(wannier_log_z(0.5), abs=1e-4)
    assert abs(run["zz"][-1] - energy / 3) <= run["error"][-1] + 1e-6


@pytest.mark.slow
def test_shastry_sutherland_without_its_square_bonds_is_a_set_of_dimers():
    keys = {"cell": "AB/CD", "terms": {"SS@A(1,1)": 0.25, "SS@B(1,-1)": 0.25}}
    warm = thermal(
        **keys,
        observables=["SS@A(1,1)", "SS@A(1,-1)"],
        beta_max=3,
        measure_at=[1, 3],
        tolerance=1e-4,
    )
    exact = 3 * (1 - np.exp(warm.times)) / (3 + np.exp(warm.times))
    assert warm["trusted"].all()
    assert warm["SS@A(1,1)"] == pytest.approx(exact, abs=1e-6)
    assert (warm["SS@A(1,-1)"], warm["zz"]) == pytest.approx(np.zeros((2, 3)), abs=1e-6)
    start = dict.fromkeys("AB", "+z") | dict.fromkeys("CD", "-z")
    run = quench(**keys, initial=start, observables=["Z@A"], t_max=2, measure_at=[1, 2])
    assert run["Z@A"] == pytest.approx(np.cos(run.times), abs=1e-6)


def test_a_checkerboard_written_as_four_by_two_sites_gives_its_rows():
    keys = {
        "model": "xxz",
        "J_z": 0.6,
        "h_x": 0.5,
        "initial": "neel",
        "t_max": 0.1,
        "measure_at": [0.1],
    }
    small, large = quench(**keys), quench(**keys, cell="4x2")
    for name in "x", "y_stag", "z_stag", "xx", "zz":
        assert large[name] == pytest.approx(small[name], abs=small["error"][-1])


def test_lone_rydberg_atoms_follow_a_ramp_of_the_detuning():
    ramp = {"t": [0, 1], "value": [-3, 3]}
    run = quench(
        model="rydberg", V=0, Omega=2, detuning=ramp, t_max=1, measure_at=[1], tolerance=1e-3
    )
    state = np.array([0, 1], complex)
    for detuning in np.linspace(-3, 3, 801)[1::2]:
        state = expm(-1j / 400 * (PAULI["X"] - detuning * np.diag([1, 0]))) @ state
    assert run["n"][-1] == pytest.approx(abs(state[0]) ** 2, abs=1e-3)


@pytest.mark.slow
def test_the_ising_model_on_the_lieb_lattice_is_onsagers_with_decorated_bonds():
    bonds = ("A(1,0)", "A(-1,0)", "A(0,1)", "A(0,-1)")
    keys = {"cell": "AB/CD", "terms": {f"ZZ@{bond}": -1 for bond in bonds}, "tolerance": 1e-5}
    run = thermal(**keys, beta_max=0.65, measure_at=[0.65], D=2, dbeta=0.65, method="simple")
    coupling = np.log(np.cosh(1.3)) / 2  # of two sites A, once the spin between them is summed
    exact = (onsager_log_z(coupling) + 2 * (np.log(2) + coupling) + np.log(2)) / 4
    assert run["log_z"][-1] == pytest.approx(exact, abs=1e-6)


@pytest.mark.slow
def test_a_cold_state_finds_an_order_that_its_cell_holds_and_distrusts_one_that_it_does_not():
    keys = {"lattice": "triangular", "J": -1, "h_z": 3, "beta_max": 2, "measure_at": [2], "D": 2}
    keys |= {"dbeta": 0.5, "method": "ntu", "chi": 6, "ctm_max_sweeps": 40}
    plateau = thermal(**keys)
    assert plateau["trusted"].all()
    assert plateau["z"][-1] == pytest.approx(1 / 3, abs=1e-4)
    with suppress(ipepsrun.BreakdownError):
        assert not thermal(**keys, cell="AB/CD")["trusted"][-1]


@pytest.mark.slow
def test_the_kagome_antiferromagnet_keeps_its_residual_entropy():
    run = thermal(lattice="kagome", J=-1, beta_max=4, dbeta=2, D=2, method="simple")
    assert run["log_z"][-1] + 4 * run["energy"][-1] == pytest.approx(0.50183, abs=1e-4)


def test_a_cell_with_complex_terms_on_some_of_its_sites_alone():
    terms = {"ZZ@A(1,0)": -1, "ZZ@C(1,0)": -1, "Y@C": -1}
    keys = {"cell": "AB/CD", "terms": terms, "observables": ["Y@C", "ZZ@A(1,0)", "YZ@C(1,-1)"]}
    run = thermal(**keys, beta_max=0.5, measure_at=[0.5], tolerance=1e-4)
    field = 2**0.5  # that a site C feels, whichever way its partner points
    exact = np.tanh(0.5 * field) / field, np.tanh(0.5), 0
    assert [run[name][-1] for name in keys["observables"]] == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
def test_the_bar_of_the_heisenberg_energy_counts_its_three_components():
    """At this D the bar has no slack: at β = 0.6 the miss exceeds it by 2%."""
    exact = outside_table("thermal_heisenberg_series").at([0.5, 0.6, 0.7, 0.8])
    keys = {"model": "heisenberg", "D": 7, "method": "ntu", "dbeta": 0.05}
    run = thermal(**at_its_times(exact, "beta_max", **keys)).at(exact.times)
    assert (abs(run["energy"] - exact["energy"]) < 1.1 * run["energy_error"]).all()
