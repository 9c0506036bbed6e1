"""The expansion of structure factors, responses and entropies against tables and closed forms."""

import numpy as np
import pytest
from scipy.special import entr

from tests.exact import finite
from tests.exact.gibbs import Gibbs
from tests.exact.observables import quench_observables, thermal_observables
from tests.exact.rectangle import Rectangle
from tests.exact.spins import NAMED_STATES, PAULI, Spins
from tests.exact.tables import reference_table
from tests.exact.terms import named_terms


def assert_agrees(expansion, name, table, column, most, scale=1):
    deviation = abs(scale * expansion[name] - table[column])
    assert deviation.max() < most
    assert np.all(deviation <= scale * expansion.uncertainty(name) + table.uncertainty(column))


def test_loschmidt_rate_matches_its_table():
    table, names = reference_table("quench_loschmidt").until(0.08), ["loschmidt", "S_ZZ(0,0)"]
    terms, start = {"ZZ": -1, "X": -6}, NAMED_STATES["+z"]
    expansion = quench_observables(terms, start, table.times, names, order=6, cell="A")
    assert_agrees(expansion, "loschmidt", table, "loschmidt", 1e-4)
    assert_agrees(expansion, "S_ZZ(0,0)", table, "s_0", 1e-4)


def test_rydberg_structure_factor_matches_its_table():
    table, start = reference_table("quench_rydberg").until(0.4), NAMED_STATES["-z"]
    terms, operators = (
        {"X": 1, "N": -1, "NN": 6, "NN@second": 6 / 8},
        PAULI | {"N": np.diag([1, 0])},
    )
    expansion = quench_observables(terms, start, table.times, ["S_ZZ(1,1)"], 6, "A", operators)
    assert_agrees(expansion, "S_ZZ(1,1)", table, "s_pi_pi", 1e-4)


def test_frustrated_gibbs_state_matches_its_table():
    """The table's field acts on S = Z/2, so its susceptibility is a quarter of ours."""
    table = reference_table("thermal_j1j2").until(0.2)
    terms = {a * 2 + place: c for a in "XYZ" for place, c in (("", 1 / 4), ("@second", 1 / 8))}
    expansion = thermal_observables(terms, table.times, ["susceptibility", "S_ZZ(1,1)"], order=6)
    assert_agrees(expansion, "energy", table, "energy", 1e-4)
    assert_agrees(expansion, "specific_heat", table, "specific_heat", 1e-4)
    assert_agrees(expansion, "susceptibility", table, "susceptibility", 1e-4, scale=1 / 4)
    assert_agrees(expansion, "S_ZZ(1,1)", table, "s_pi_pi", 1e-3)


def test_free_spins_respond_across_their_field():
    betas, names = np.array([0.3, 2.0]), ["susceptibility", "site_entropy", "pair_entropy"]
    expansion = thermal_observables({"X": -1.5}, betas, names, order=4)
    x = np.tanh(1.5 * betas)
    entropy = entr((1 + x) / 2) + entr((1 - x) / 2)
    assert expansion["susceptibility"] == pytest.approx(x / 1.5)
    assert expansion["site_entropy"] == pytest.approx(entropy)
    assert expansion["pair_entropy"] == pytest.approx(2 * entropy)


def test_ising_chains_have_their_structure_factor_and_entropy():
    names, bond = ["S_ZZ(0.3,0.8)", "pair_entropy"], np.tanh(0.05)
    expansion = thermal_observables({"ZZ@row": -1}, [0.05], names, order=5)
    factor = (1 - bond**2) / (1 - 2 * bond * np.cos(0.3 * np.pi) + bond**2)
    along = 2 * entr((1 + bond) / 4) + 2 * entr((1 - bond) / 4)
    assert expansion["S_ZZ(0.3,0.8)"] == pytest.approx(factor, abs=2e-5)
    assert expansion["pair_entropy"] == pytest.approx((along + np.log(4)) / 2, abs=1e-10)


def test_entropies_are_means_over_the_cell():
    """Each A is entangled with the B to its right, and with nothing else."""
    initial = {"A": Spins(np.pi / 2).spinor(1), "B": Spins(np.pi / 2, 1.0).spinor(1)}
    expansion = quench_observables({"ZZ@1": 1}, initial, [0.3], ["site_entropy", "pair_entropy"], 5)
    entropy = entr(np.cos(0.3) ** 2) + entr(np.sin(0.3) ** 2)
    assert expansion["site_entropy"] == pytest.approx(entropy)
    assert expansion["pair_entropy"] == pytest.approx(3 / 4 * 2 * entropy)


@pytest.mark.parametrize("other", [{"XX": 0.4}, {"XY@row": 0.4}, {"XZ": 0.4}])
def test_sectors_agree_with_one_dense_matrix(other):
    """The three models keep both reflections, one, and none."""
    rectangle, betas = Rectangle(2, 3, "A", (0, 0)), [0.2, 0.9]

    def placed(terms):
        return rectangle.place(named_terms(terms, PAULI))

    def dense(field):
        return finite.thermal(placed(terms | {"Z": 0.3 - field}), (2,) * 6, betas)

    terms = {"ZZ": -1, "X": 0.7, "Z": 0.3} | other
    gibbs = Gibbs(placed(terms), (2,) * 6, betas, rectangle.mirrors)
    assert gibbs.density((0, 4)) == pytest.approx(dense(0).density((0, 4)), abs=1e-12)
    more, less = (dense(field).expectation(placed({"Z": 1})) for field in (1e-5, -1e-5))
    assert gibbs.susceptibility(placed({"Z": 1})) == pytest.approx((more - less) / 2e-5, rel=1e-6)
