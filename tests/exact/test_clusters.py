"""The cluster expansion against tables, closed solutions and plain dense matrices."""

from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm

from tests.exact import finite
from tests.exact.bosons import bose_hubbard, bosons, with_condensate
from tests.exact.clusters import System, cluster_circuit, cluster_quench, cluster_thermal
from tests.exact.rectangle import Rectangle
from tests.exact.solutions import onsager_energy, onsager_log_z, precession
from tests.exact.spins import NAMED_STATES, PAULI, Spins
from tests.exact.tables import H0, reference_table
from tests.exact.terms import named_terms

HEISENBERG = {"XX": 0.25, "YY": 0.25, "ZZ": 0.25}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "terms", "initial", "end", "columns"),
    [
        ("quench_hx_h0", {"ZZ": -1, "X": -H0}, "+x", 0.24, ["x", "zz", "energy"]),
        ("quench_heisenberg_neel", HEISENBERG, "neel", 0.4, ["z_stag", "zz", "energy"]),
    ],
)
def test_quench_matches_table_within_its_uncertainty(name, terms, initial, end, columns):
    table = reference_table(name).until(end)
    expansion = cluster_quench(terms, NAMED_STATES[initial], table.times)
    for column in columns:
        deviation = abs(expansion[column] - table[column])
        assert deviation.max() < 2e-4
        assert np.all(deviation <= expansion.uncertainty(column) + 1e-7)


def test_thermal_state_matches_monte_carlo():
    table = reference_table("thermal_hx_2.5").until(0.2)
    expansion = cluster_thermal({"ZZ": -1, "X": -2.5, "Z": -0.01}, table.times)
    for column in ("x", "z", "zz", "energy"):
        assert expansion[column] == pytest.approx(table[column], abs=5e-4)


def test_thermal_state_matches_onsager():
    expansion = cluster_thermal({"ZZ": -1}, [0.1])
    assert expansion["log_z"] == pytest.approx(onsager_log_z(0.1), abs=1e-8)
    assert expansion["energy"] == pytest.approx(onsager_energy(0.1), abs=1e-6)


def test_free_spins_follow_a_changing_field():
    terms, initial = {"X": lambda t: 1 - 3 * t, "Y": 0.4, "Z": np.cos}, Spins(0.7, 2.0)
    times = np.linspace(0, 1, 5)
    expansion = cluster_quench(terms, initial, times, order=4)
    for axis, exact in precession(terms, initial, times).items():
        assert expansion[axis] == pytest.approx(exact, abs=1e-8)
        assert expansion[axis * 2] == pytest.approx(exact**2, abs=1e-8)


def test_bosons_match_their_table():
    table, mott = reference_table("quench_bose_hubbard").until(0.15), dict.fromkeys("AB", (0, 1, 0))
    expansion = cluster_quench(bose_hubbard(20), mott, table.times, order=6, system=bosons(2))
    for column in ("n2", "hopping"):
        assert expansion[column] == pytest.approx(table[column], abs=2e-5)


def test_the_condensate_is_a_mean_of_sizes():
    initial = {"A": (1, 1j), "B": (1, -2)}
    expansion = cluster_quench({"N": 1.0}, initial, [0.3], order=4, system=bosons(1))
    assert expansion["b_A"] == pytest.approx(0.5j * np.exp(-0.3j))
    assert with_condensate(expansion)["b"] == pytest.approx((0.5 + 0.4) / 2)


def test_circuit_matches_its_table():
    table, layers = reference_table("circuit_kicked_ising"), [{"X": 0.3}, {"ZZ": -np.pi / 4}]
    expansion = cluster_circuit(layers, NAMED_STATES["+z"], range(5), order=7)
    assert expansion["z"][:3] == pytest.approx(table["z"][:3], abs=1e-5)
    assert np.all(abs(expansion["z"] - table["z"]) <= expansion.uncertainty("z") + 1e-5)


@pytest.mark.parametrize(
    ("cell", "place", "partners"),
    [
        ("ABC/BCA/CAB", "row", "BC"),
        ("ABC/BCA/CAB", "A(1,1)", "C"),
        ("ABC/BCA/CAB", "B(1,-2)", "B"),
        ("ABC", "C(-2,2)", "C"),
        ("AB/CD", "column", "CC"),
        ("AB/CD", "(1,-1)", "DD"),
        ("AB/BA", "2", "B"),
    ],
)
def test_each_partner_of_a_site_turns_it_by_its_own_angle(cell, place, partners):
    """Under ZZ alone, a site's ⟨X + iY⟩ gains a factor for each of its partners."""
    angles, time = {"A": 0.4, "B": 1.1, "C": 2.0, "D": 2.7}, 0.7
    initial = {letter: Spins(angle).spinor(1) for letter, angle in angles.items()}
    system = System(PAULI, {"turned": {"X@A": 1, "Y@A": 1j}}, cell)
    expansion = cluster_quench({f"ZZ@{place}": 0.5}, initial, [time], order=6, system=system)
    factors = [np.cos(time) + 1j * np.sin(time) * np.cos(angles[other]) for other in partners]
    start = np.vdot(initial["A"], (PAULI["X"] + 1j * PAULI["Y"]) @ initial["A"])
    assert expansion["turned"] == pytest.approx(start * np.prod(factors), abs=1e-10)


def test_rectangle_matches_dense_matrices():
    def string(letters, sites):
        factors = dict(zip(sites, letters, strict=True))
        return reduce(np.kron, [PAULI.get(factors.get(site), np.eye(2)) for site in range(6)])

    def dense(terms):
        return sum(c * string(n[: len(s)], s) for n, c in terms.items() for s in places[n])

    def placed(terms):
        return Rectangle(2, 3, "AB/CD", (1, 0)).place(named_terms(terms, PAULI))

    places = {  # the rows are BAB and DCD
        "XZ": [(0, 1), (1, 2), (3, 4), (4, 5), (0, 3), (1, 4), (2, 5)],
        "ZY@second": [(0, 4), (1, 5), (1, 3), (2, 4)],
        "YX@D(2,-1)": [(3, 2)],
        "Y@B": [(0,), (2,)],
    }
    terms = dict(zip(places, (0.8, -0.3, 0.6, 0.5), strict=True))
    layers = [{"YX@D(2,-1)": 0.6}, {"Y@B": 0.5}]
    starts = [Spins(0.7 * site, 2.0).spinor(1) for site in range(6)]
    pure = reduce(np.kron, [np.outer(start, start.conj()) for start in starts])
    evolution, gibbs = expm(-0.6j * dense(terms)), expm(-0.6 * dense(terms))
    period = reduce(np.matmul, [expm(-1j * dense(layer)) for layer in reversed(layers)])
    twice = period @ period
    for states, density in [
        (finite.quench(placed(terms), starts, [0.6]), evolution @ pure @ evolution.conj().T),
        (finite.thermal(placed(terms), (2,) * 6, [0.6]), gibbs / gibbs.trace()),
        (finite.circuit(map(placed, layers), starts, [2]), twice @ pure @ twice.conj().T),
    ]:
        for name in places:
            exact = np.trace(density @ dense({name: 1}))
            assert states.expectation(placed({name: 1})) == pytest.approx(exact, abs=1e-10)
