"""The energy of pairs of sites, its gradient and its variance."""

import numpy as np
import pytest

from ipepsrun._core.accuracy.variance import energy_variance
from ipepsrun._core.environments.gradient.fixed_point import evaluated, gradient
from ipepsrun._core.environments.gradient.layers import DoubleLayer, Frame, flat_tensors
from ipepsrun._core.environments.gradient.strips import PairTerm, energy
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, SYMMETRIC, Pair, UnitCell
from ipepsrun._core.states.ipeps import IPEPS, product_ipeps, symmetrised
from tests.core.processes import model_of

CELL = UnitCell(3, 2)
CHI, TOLERANCE = 16, 1e-11
HEISENBERG = {"XX": 1, "YY": 1, "ZZ": 1}


def random(rng, shape, is_complex=True):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def random_term(rng, spin=2, is_complex=True):
    matrix = random(rng, (spin**2, spin**2), is_complex)
    return (matrix + matrix.conj().T) / 2


def near_a_product(rng, shape, is_complex=True):
    """So that its correlations are short."""
    site = 0.12 * random(rng, shape, is_complex)
    site[:, 0, 0, 0, 0, 0] += np.linspace(1.5, 0.5, shape[0])
    return site


def uneven_state(rng):
    """The bond to the right of the first site has three states, and that below the last has one."""
    legs = np.full((CELL.size, 4), 2)
    for site, direction, size in (0, 1, 3), (5, 2, 1):
        legs[site, direction] = legs[CELL.neighbour(site, direction), direction - 2] = size
    return IPEPS(tuple(near_a_product(rng, (2, 1, *each)) for each in legs), CELL)


def assert_gradient_matches(state, terms, direction):
    point, step = evaluated(state, terms, None, CHI, TOLERANCE), 1e-4
    direction = direction / np.linalg.norm(direction)
    moved = (state.with_vector(state.vector() + size * direction) for size in (step, -step))
    above, below = (evaluated(each, terms, point.env, CHI, TOLERANCE).energy for each in moved)
    expected = (above - below) / (2 * step)
    assert abs(expected) > 1e-3
    found = np.vdot(gradient(point, terms, CHI, 1e-8).vector, direction).real
    assert found == pytest.approx(expected, abs=1e-6)


def test_the_gradient_on_a_cell_matches_finite_differences():
    rng = np.random.default_rng(0)
    state, offsets = uneven_state(rng), [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (2, 1)]
    terms = [PairTerm.of(Pair(*place), random_term(rng)) for place in enumerate(offsets)]
    assert_gradient_matches(state, terms, random(rng, state.vector().shape))


@pytest.mark.parametrize(("spin", "is_complex"), [(2, False), (2, True), (3, True)])
def test_the_gradient_of_one_symmetric_tensor_with_second_neighbours(spin, is_complex):
    rng, shape = np.random.default_rng(spin), (spin, 1, 2, 2, 2, 2)
    state = IPEPS((symmetrised(near_a_product(rng, shape, is_complex)),), SYMMETRIC)
    pairs = Pair(0, (1, 0)), Pair(0, (1, 1))
    terms = [PairTerm.of(pair, random_term(rng, spin, is_complex)) for pair in pairs]
    assert_gradient_matches(state, terms, symmetrised(random(rng, shape, is_complex)).ravel())


def test_a_strip_gives_the_value_of_the_density_matrix():
    rng = np.random.default_rng(1)
    state = uneven_state(rng)
    env = evaluated(state, [], None, CHI, TOLERANCE).env
    offsets = (1, 0), (-1, 0), (0, 1), (1, 1), (-1, 1), (0, 2), (2, 1), (1, 2), (-2, 1)
    for number, offset in enumerate(offsets):
        pair, term = Pair(number % CELL.size, offset), random_term(rng)
        density = env.density_matrix(state, pair).swapaxes(1, 2).reshape(4, 4)
        frame, sites = Frame.of(CELL, flat_tensors(env)), [site[:, 0] for site in state.sites]
        found = energy(frame, DoubleLayer(CELL, sites, sites), [PairTerm.of(pair, term)])
        assert found == pytest.approx(np.trace(density @ term) / np.trace(density), abs=1e-6), pair


def variance(state, terms, unit=1e-4):
    """The step of its derivative is fixed, so in a small `unit` of energy it is all but exact."""
    model = model_of(terms)
    env = evaluated(state, [], None, CHI, TOLERANCE).env
    scaled = {pair: unit * term for pair, term in model.whole_terms.items()}
    return energy_variance(state, env, model, scaled, 4, CHI) / unit**2


@pytest.mark.parametrize(
    ("terms", "spins", "exact"),
    [
        ({"ZZ": -1, "X": -0.7}, [(1, 0), (1, 0)], 0.7**2),  # the field flips one spin
        ({"ZZ": -1, "X": -0.7}, [(1, 1), (1, 1)], 2),  # each of two bonds flips a pair
        ({"ZZ": -1, "X": -0.7}, [(1, 1j), (1, 1j)], 2 + 0.7**2),
        (HEISENBERG, [(1, 0), (0, 1)], 2 * 2**2),
        (HEISENBERG, [(1, 1j), (1, 1j)], 0),
    ],
)
def test_the_variance_of_a_product_state(terms, spins, exact):
    state = product_ipeps([np.array(spin) / np.linalg.norm(spin) for spin in spins], CHECKERBOARD)
    assert variance(state, terms) == pytest.approx(exact, abs=2e-3)


@pytest.mark.parametrize(("field", "exact"), [(0, 0), (0.3, 0.6**2 / 2)])
def test_singlets_are_an_eigenstate_until_a_staggered_field_mixes_in_triplets(field, exact):
    left, right = np.eye(2), np.array([[0.0, 1], [-1, 0]])
    state = IPEPS.of(left.reshape(2, 1, 1, 2, 1, 1), right.reshape(2, 1, 1, 1, 1, 2))
    terms = {f"{name}@A(1,0)": 1 for name in HEISENBERG} | {"Z@A": field, "Z@B": -field}
    assert variance(state, terms) == pytest.approx(exact, abs=1e-5)
