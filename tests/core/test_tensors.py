"""Pairwise contractions and array helpers against numpy's own."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipepsrun._core.base.tensors import contract, norm, resized
from ipepsrun._core.environments.hermitian import hermitian_product
from tests.core.states import QUICK, SEEDS, random_tensor

SIZES = dict(zip("abcdefg", (2, 3, 4, 1, 5, 2, 3), strict=True))


@st.composite
def leg_patterns(draw):
    """Two tensors and a result, in any order of legs. Half the results need no transposition."""
    legs = draw(st.permutations(list(SIZES)))
    shared, own = draw(st.integers(1, 3)), draw(st.integers(0, 4))
    summed, of_first, of_second = legs[:shared], legs[shared : shared + own], legs[shared + own :]
    first = draw(st.permutations(summed + of_first))
    if draw(st.booleans()):
        second = draw(st.permutations(summed + of_second))
        result = draw(st.permutations(of_first + of_second))
    else:
        cut = draw(st.integers(0, len(of_second)))
        second = of_second[:cut] + summed + of_second[cut:]
        result = of_second[:cut] + [leg for leg in first if leg in of_first] + of_second[cut:]
    return "".join(first), "".join(second), "".join(result)


@settings(QUICK, max_examples=200)
@given(leg_patterns(), SEEDS, st.booleans())
def test_contract_is_einsum(pattern, seed, real):
    rng, legs = np.random.default_rng(seed), "{},{}->{}".format(*pattern)
    first = random_tensor(rng, *map(SIZES.get, pattern[0]), real=real)
    second = random_tensor(rng, *map(SIZES.get, reversed(pattern[1]))).T  # not contiguous
    expected = np.einsum(legs, first, second)
    np.testing.assert_allclose(contract(legs, first, second), expected, atol=1e-12, strict=True)


def test_contract_refuses_swapped_legs_of_the_same_total_size():
    with pytest.raises(ValueError, match="summed legs differ"):
        contract("xab,aby->xy", np.ones((4, 2, 3)), np.ones((3, 2, 4)))


def test_resized_cuts_one_leg_and_pads_another():
    tensor = np.array([[1j, 2, 3], [4, 5, 6]])
    np.testing.assert_array_equal(resized(tensor, (3, 2)), [[1j, 2], [4, 5], [0, 0]])


def test_norm_of_a_strided_complex_tensor():
    tensor = random_tensor(np.random.default_rng(0), 2, 3, 4).transpose(2, 0, 1)[::2]
    assert norm(tensor) == pytest.approx(np.sqrt(np.sum(abs(tensor) ** 2)))


@pytest.mark.parametrize("sizes", [(2, 3, 4), (9, 14, 19), (10, 20, 17)])
def test_a_hermitian_product_is_the_plain_one(sizes):
    rng, (x, a, b) = np.random.default_rng(0), sizes
    first, second = (rng.standard_normal((x, x, n, n, 2)) @ [1, 1j] for n in (a, b))
    first, second = (t + t.transpose(1, 0, 3, 2).conj() for t in (first, second))
    expected = np.tensordot(first, second, [(0, 1), (0, 1)])
    np.testing.assert_allclose(hermitian_product(first, second), expected, atol=1e-10)
