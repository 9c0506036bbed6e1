"""Initial states, the symmetries of a process, and what one symmetric tensor cannot hold."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, ONE_SITE
from ipepsrun._core.methods.ansatz import SINGLE_SITE
from ipepsrun._core.operators.couplings import Drive, Ramp
from ipepsrun._core.operators.product_state import Angles
from tests.core.processes import ALONG_X, ALONG_Z, NEEL, model_of, process
from tests.core.states import QUICK
from tests.exact.spins import Spins, components


@QUICK
@given(st.floats(0, np.pi), st.floats(-np.pi, np.pi), st.booleans(), st.integers(1, 4))
def test_spinors_point_along_their_angles(theta, phi, staggered, twice_the_spin):
    start = Angles(theta, phi, CHECKERBOARD if staggered else ONE_SITE)
    spinors = start.vectors(model_of(spin=twice_the_spin / 2))
    operators = components(twice_the_spin / 2).values()
    a, b = ([np.vdot(spinor, matrix @ spinor) for matrix in operators] for spinor in spinors)
    direction = Spins(theta, phi).bloch_vector()
    np.testing.assert_allclose(
        [a, b], [direction, -direction if staggered else direction], atol=1e-14
    )


@pytest.mark.parametrize(
    ("terms", "initial", "forbidden"),
    [
        ({"ZZ": -1, "X": -2, "Z": 0}, ALONG_X, "yz"),
        ({"ZZ": -1, "X": -2}, None, "yz"),
        ({"ZZ": -1, "X": -2}, ALONG_Z, ""),
        ({"ZZ": -1, "X": -2, "Z": Ramp((0, 1), (0, 0.1))}, ALONG_X, ""),
        ({"XX": 1, "YY": 1, "ZZ": 1}, NEEL, "xy"),
        ({"XX": 1, "YY": 1, "ZZ": 1}, None, "xyz"),
    ],
)
def test_components_that_a_spin_flip_keeps_at_zero(terms, initial, forbidden):
    assert process(terms, initial).readout.symmetries.forbidden == set(forbidden.upper())


@pytest.mark.parametrize(
    ("terms", "initial", "reason"),
    [
        ({"ZZ": -1}, NEEL, "sublattices"),
        ({"XZ": 1}, ALONG_X, "exchanged"),
        ({"ZZ@row": 1}, ALONG_X, "differs between bonds"),
        ({"ZZ": 1, "Z@A": Drive(0, 1, 1, np.pi / 2)}, ALONG_X, "differ between the two"),
        ({"XX": 1, "YY": 1}, None, "do not commute"),
        ({"XX": Ramp((0, 1), (1, 0)), "ZZ": Ramp((0, 1), (0, 1))}, ALONG_X, "do not commute"),
    ],
)
def test_what_one_tensor_cannot_hold(terms, initial, reason):
    assert reason in SINGLE_SITE.obstacle(process(terms, initial))


@pytest.mark.parametrize(
    "terms", [{"ZZ": 1, "Y": 2}, {"XX": 1, "XZ": 2, "ZX": 2, "ZZ": 4}, {"X": 1}]
)
def test_one_tensor_holds_an_ising_coupling_along_any_axis(terms):
    assert SINGLE_SITE.obstacle(process(terms, ALONG_X)) is None
