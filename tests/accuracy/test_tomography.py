"""The distance on which bosons and circuits are calibrated, for changes whose size is known."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from tests.accuracy.calibration.tomography import Tomography


def changes_by(tomography, change):
    """Of the observables, if the density matrix of every bond changes by `change`."""
    identity = np.eye(tomography.levels)

    def value(name):
        factors = [*(tomography.operators[letter] for letter in name.partition("@")[0]), identity]
        return np.trace(change @ np.kron(*factors[:2])).real

    return {name: value(name) for name in tomography.observables}


@pytest.mark.parametrize(("levels", "by_bond"), [(2, True), (2, False), (3, False)])
def test_it_finds_the_operator_that_moves_most_in_any_basis(levels, by_bond):
    tomography, turn = Tomography(levels, by_bond), unitary_group.rvs(levels, random_state=1)
    moved = turn @ np.diag([0.1, -0.1, 0][:levels]) @ turn.conj().T  # by a trace norm of 0.2
    mixed = np.eye(levels) / levels
    on_pairs, on_sites = np.kron(moved, moved), np.kron(moved, mixed) + np.kron(mixed, moved)
    assert tomography.distance(changes_by(tomography, on_pairs)) == pytest.approx(0.04)
    if levels == 2:  # with more, a product may move further than a site
        assert tomography.distance(changes_by(tomography, on_sites)) == pytest.approx(0.2)
