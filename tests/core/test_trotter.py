"""The gates of a step against the exact propagator of the smallest torus, 2 × 2."""

from functools import reduce

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from ipepsrun._core.dynamics.dynamics import PairGates, SiteGates
from ipepsrun._core.geometry.unit_cell import DOWN, LEFT, RIGHT, UP, Pair
from ipepsrun._core.operators.couplings import Ramp
from tests.core.processes import ALONG_Z, model_of, process
from tests.exact.spins import PAULI

# Sites 0 and 3 are A, and 1 and 2 are B. Each bond is (left or upper site, the other).
BONDS = {
    RIGHT: [(0, 1), (3, 2)],
    LEFT: [(1, 0), (2, 3)],
    DOWN: [(0, 2), (3, 1)],
    UP: [(2, 0), (1, 3)],
}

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


def placed(gates):
    """Each gate as a matrix, with its sites. A bond's gate has its A first."""
    if isinstance(gates, SiteGates):
        return [(gates.matrices[site in (1, 2)], (site,)) for site in range(4)]
    return [
        (gate.reshape(4, 4), bond if bond[0] in (0, 3) else bond[::-1])
        for pair, gate in gates.by_pair.items()
        for bond in BONDS[pair.direction]
    ]


def step_gates(problem, start, length, order):
    return problem.gates(order).layers(start, length)


def propagator(problem, end, steps, order):
    total = np.eye(16)
    for step in range(steps):
        for gates in step_gates(problem, step * end / steps, end / steps, order):
            for matrix, sites in placed(gates):
                total = on_sites(matrix, sites) @ total
    return total


def error_ratio(problem, exact, end, steps, order):
    coarse, fine = (
        abs(propagator(problem, end, n, order) - exact).max() for n in (steps, 2 * steps)
    )
    return coarse / fine


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("initial", "order"), [(ALONG_Z, 2), (ALONG_Z, 4), (None, 2)])
def test_halving_the_step_divides_the_error_by_two_to_the_order(model, initial, order):
    problem = process(MODELS[model], initial)
    exact = expm((-0.5 if initial is None else -1j) * 0.2 * torus_hamiltonian(MODELS[model]))
    assert error_ratio(problem, exact, 0.2, 4, order) == pytest.approx(2**order, rel=0.03)


@pytest.mark.parametrize("order", [2, 4])
def test_a_ramp_with_a_kink_inside_a_step_keeps_the_order(order):
    times, values = (0.0, 0.107, 0.3), (2.0, -1.0, 0.5)
    problem = process({"ZZ": -1.0, "X": Ramp(times, values)}, ALONG_Z)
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
    problem = process(terms, ALONG_Z)
    exact = expm(-0.7j * torus_hamiltonian(terms))
    np.testing.assert_allclose(propagator(problem, 0.7, 1, 2), exact, atol=1e-13)
    gates = [gate for gate in step_gates(problem, 0, 0.7, 2) if isinstance(gate, PairGates)]
    directions = sorted(pair.direction for gate in gates for pair in gate.by_pair)
    assert directions == ([] if "X" in terms else [0, 1, 2, 3])


@pytest.mark.parametrize("terms", [{"ZZ": 1, "X": -2.5, "Z": 0.1}, MODELS["xxz"] | {"X": 0.3}])
def test_a_real_hamiltonian_has_real_gates_in_imaginary_time(terms):
    layers = step_gates(process(terms, None), 0, 0.02, 2)
    assert {matrix.dtype for gates in layers for matrix, _ in placed(gates)} == {np.dtype(float)}


@pytest.mark.parametrize(
    ("direction", "on_a", "on_b"),
    [(RIGHT, "X", "Y"), (DOWN, "X", "Y"), (LEFT, "Y", "X"), (UP, "Y", "X")],
)
def test_the_first_letter_of_a_term_acts_on_the_left_or_upper_site(direction, on_a, on_b):
    term = model_of({"XY": 1.0}).pair_term(Pair.along(0, direction), 0)
    np.testing.assert_array_equal(term, np.kron(PAULI[on_a], PAULI[on_b]))
