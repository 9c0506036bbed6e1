"""Models whose ground state a local search on two sublattices may miss."""

import warnings

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.accuracy.spirals import lowest_spiral_energy
from ipepsrun._core.geometry.lattice import CHAIN
from ipepsrun._core.operators.torus import tori_for, torus_ground_state
from ipepsrun._core.states.local_values import LocalValues
from tests.accuracy.runs import ground, slow
from tests.core.processes import model_of

FERROMAGNET = {"XX": -1, "YY": -1, "ZZ": -1}
UP = np.eye(2)[:, :1]


def custom(terms, lattice="square"):
    return {"model": "custom", "lattice": lattice, "terms": terms}


@pytest.mark.parametrize(
    ("keys", "column", "least", "most"),
    [
        slow({"model": "xxz", "J_z": 1.5, "h_z": 2.2, "tolerance": 0.03}, "energy", -1, -0.9),
        (custom({"ZZ@row": -1, "ZZ@column": 1}), "energy", -2.01, -1.99),
        (custom({"XY": 1, "YX": -1}, "chain"), "energy", -4 / np.pi - 0.01, -4 / np.pi + 0.01),
        (
            custom({"XX@1": 1, "YY@1": 1, "ZZ@1": 1, "ZZ@2": -1.5, "Z": -1}, "chain"),
            "energy",
            -2,
            -1.6,
        ),
        (custom({"ZZ@1": -1, "X": -0.003}, "chain"), "xx", 0.49, 0.51),
        (custom({"ZZ@1": -1, "X": -0.003, "Z": -1e-9}, "chain"), "xx", 0.49, 0.51),
        slow(custom({"XX@1": -0.3, "YY@2": -0.3, "ZZ@3": -2.4}, "honeycomb"), "z", -0.01, 0.01),
        (custom(FERROMAGNET | {"XY": 0.01, "YX": -0.01}), "z", -0.01, 0.01),
    ],
)
def test_a_result_is_right_or_says_that_it_is_trapped(keys, column, least, most):
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        result = ipepsrun.run(keys | {"kind": "ground"}, save=False)
    if not least <= result[column][-1] <= most:
        assert (result["trusted"][-1], result["trapped"][-1]) == (0, 1)
        assert "the search is trapped" in result.warnings[-1]
        assert result.status == "finished"


@pytest.mark.parametrize("field", [-1e-8, 1e-20])
def test_a_tiny_field_picks_the_branch(field):
    found = ground(h_z=field)
    assert (found["z"], found["trusted"]) == pytest.approx((np.sign(field), 1))


@pytest.mark.parametrize(("share", "is_stable"), [(0.9, False), (1.1, True)])
def test_a_saturated_chiral_magnet_gives_way_to_a_cone_at_its_critical_field(share, is_stable):
    field = share * 4 * (np.hypot(1, 0.3) - 1)  # at which its lowest magnon costs nothing
    model = model_of(FERROMAGNET | {"XY": 0.3, "YX": -0.3, "Z": -field})
    values = LocalValues.of_product([UP, UP], model)
    gain = values.energy(model, 0.0) - lowest_spiral_energy(model, values)
    assert gain == pytest.approx(0, abs=1e-12) if is_stable else gain > 1e-4


@pytest.mark.parametrize("spin", [0.5, 1, 1.5])
def test_the_classical_spiral_has_its_known_energy(spin):
    model = model_of({"YZ": 0.6, "ZY": -0.6, "YY": -0.8, "ZZ": -0.8}, spin, CHAIN)
    up = np.eye(model.space.dim)[:, :1]
    found = lowest_spiral_energy(model, LocalValues.of_product([up, up], model))
    assert found == pytest.approx(-1, abs=2e-3)


def test_the_smaller_ring_has_the_energy_of_free_fermions():
    model = model_of({"XY": 1, "YX": -1}, lattice=CHAIN)
    found = torus_ground_state(model, tori_for(model)[0])
    assert found.energy == pytest.approx(-4 / (found.sites * np.sin(np.pi / found.sites)))


@pytest.mark.slow
def test_the_larger_torus_has_the_published_heisenberg_energy():
    model = model_of(dict.fromkeys(FERROMAGNET, 0.25))
    found = torus_ground_state(model, tori_for(model)[-1])
    assert found.energy == pytest.approx(-0.701780, abs=1e-6)  # of 4 × 4 sites
