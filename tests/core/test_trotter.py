"""The gates of a step against the exact propagator of the smallest torus, 2 × 2."""

from functools import reduce

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from ipepsrun._core.hamiltonian import Hamiltonian, Ramp, ising, xxz
from ipepsrun._core.ipeps import DOWN, LEFT, RIGHT, UP, seen_from_a
from ipepsrun._core.problem import Problem, ProductState
from ipepsrun._core.trotter import BondGate, SiteGate, step_gates
from tests.exact.spins import PAULI

# Sites 0 and 3 are A, and 1 and 2 are B. Each bond is (left or upper site, the other).
BONDS = {
    RIGHT: [(0, 1), (3, 2)],
    LEFT: [(1, 0), (2, 3)],
    DOWN: [(0, 2), (3, 1)],
    UP: [(2, 0), (1, 3)],
}
START = ProductState(0.0, 0.0)

MODELS = {
    "ising": {"ZZ": -1.0, "X": -1.3, "Y": 0.4},
    "xxz": {"XX": 0.5, "YY": 0.5, "ZZ": -0.3},
    "xz_without_zx": {"XZ": 0.7},
    "complex": {"XY": 0.7, "ZX": -0.4, "Y": 0.9},
}


def on_sites(matrix, sites):
    """A matrix on some of the four spins."""
    rest = [site for site in range(4) if site not in sites]
    order = np.argsort([*sites, *rest])
    whole = np.kron(matrix, np.eye(2 ** len(rest))).reshape((2,) * 8)
    return whole.transpose(*order, *(order + 4)).reshape(16, 16)


def torus_hamiltonian(terms):
    places = {1: [(site,) for site in range(4)], 2: [b for pair in BONDS.values() for b in pair]}
    return sum(
        coefficient * on_sites(reduce(np.kron, map(PAULI.get, name)), sites)
        for name, coefficient in terms.items()
        for sites in places[len(name)]
    )


def propagator(problem, end, steps, order):
    total = np.eye(16)
    for step in range(steps):
        for gate in step_gates(problem, step * end / steps, end / steps, order):
            if isinstance(gate, SiteGate):
                places = [(site,) for site in range(4)]
            else:
                places = [bond for direction in gate.directions for bond in BONDS[direction]]
            for sites in places:
                total = on_sites(gate.matrix, sites) @ total
    return total


def error_ratio(problem, exact, end, steps, order):
    coarse, fine = (
        abs(propagator(problem, end, n, order) - exact).max() for n in (steps, 2 * steps)
    )
    return coarse / fine


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("initial", "order"), [(START, 2), (START, 4), (None, 2)])
def test_halving_the_step_divides_the_error_by_two_to_the_order(model, initial, order):
    problem = Problem(Hamiltonian(MODELS[model]), initial)
    exact = expm((-0.5 if initial is None else -1j) * 0.2 * torus_hamiltonian(MODELS[model]))
    assert error_ratio(problem, exact, 0.2, 4, order) == pytest.approx(2**order, rel=0.03)


@pytest.mark.parametrize("order", [2, 4])
def test_a_ramp_with_a_kink_inside_a_step_keeps_the_order(order):
    times, values = (0.0, 0.107, 0.3), (2.0, -1.0, 0.5)
    problem = Problem(Hamiltonian({"ZZ": -1.0, "X": Ramp(times, values)}), START)
    bonds, field = torus_hamiltonian({"ZZ": -1.0}), torus_hamiltonian({"X": 1.0})

    def slope(t, flat):
        return (-1j * (bonds + np.interp(t, times, values) * field) @ flat.reshape(16, 16)).ravel()

    exact = np.eye(16, dtype=complex).ravel()
    for span in times[:2], times[1:]:
        exact = solve_ivp(slope, span, exact, "DOP853", rtol=1e-13, atol=1e-13).y[:, -1]
    ratio = error_ratio(problem, exact.reshape(16, 16), 0.3, 12, order)
    assert ratio == pytest.approx(2**order, rel=0.1)


@pytest.mark.parametrize(
    "terms", [{"ZZ": -1.0}, {"XX": 0.36, "XY": 0.48, "YX": 0.48, "YY": 0.64}, {"X": 1.0, "Y": 2.0}]
)
def test_commuting_terms_are_exact_with_each_gate_applied_once(terms):
    problem = Problem(Hamiltonian(terms), START)
    exact = expm(-0.7j * torus_hamiltonian(terms))
    np.testing.assert_allclose(propagator(problem, 0.7, 1, 2), exact, atol=1e-13)
    gates = [gate for gate in step_gates(problem, 0, 0.7, 2) if isinstance(gate, BondGate)]
    directions = sorted(direction for gate in gates for direction in gate.directions)
    assert directions == ([] if "X" in terms else [0, 1, 2, 3])


@pytest.mark.parametrize("hamiltonian", [ising(-1, 2.5, 0, 0.1), xxz(1, 0.5, 0.3, 0, 0)])
def test_a_real_hamiltonian_has_real_gates_in_imaginary_time(hamiltonian):
    gates = step_gates(Problem(hamiltonian, None), 0, 0.02, 2)
    assert {gate.matrix.dtype for gate in gates} == {np.dtype(float)}


@pytest.mark.parametrize(
    ("direction", "on_a", "on_b"),
    [(RIGHT, "X", "Y"), (DOWN, "X", "Y"), (LEFT, "Y", "X"), (UP, "Y", "X")],
)
def test_the_first_letter_of_a_term_acts_on_the_left_or_upper_site(direction, on_a, on_b):
    term = seen_from_a(Hamiltonian({"XY": 1.0}).bond_term(0), direction)
    np.testing.assert_array_equal(term, np.einsum("Aa,Bb->ABab", PAULI[on_a], PAULI[on_b]))
