"""The gradient of the energy of one symmetric tensor."""

import numpy as np
import pytest
from ipepsrun._core.environments.symmetric_gradient import energy_and_gradient

from ipepsrun._core.states.ipeps import symmetrised


def random(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("spin", "bond", "chi"), [(2, 2, 5), (3, 2, 8), (2, 3, 7)])
def test_it_matches_finite_differences(spin, bond, chi, is_complex):
    rng, shape = np.random.default_rng(spin + bond), (spin, *(bond,) * 4)
    site, direction = (symmetrised(0.3 * random(rng, shape, is_complex)) for _ in range(2))
    site[0, 0, 0, 0, 0] = 1.5
    term = random(rng, (spin,) * 4, is_complex)
    term = term + term.transpose(1, 0, 3, 2)
    term = term + term.transpose(2, 3, 0, 1).conj()

    def at(step):
        return energy_and_gradient(site + step * direction, term, chi, tolerance=1e-13)

    expected = (at(1e-5).energy - at(-1e-5).energy) / 2e-5
    assert abs(expected) > 1e-3
    assert np.vdot(at(0).gradient, direction).real == pytest.approx(expected, abs=1e-6)
