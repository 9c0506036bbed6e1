"""Models whose ground state a search from a single product state would miss."""

import re

import numpy as np
import pytest

import ipepsrun
from ipepsrun._core.accuracy.spirals import lowest_spiral
from ipepsrun._core.geometry.lattice import CHAIN
from ipepsrun._core.operators.torus import tori_for, torus_ground_state
from ipepsrun._core.states.local_values import LocalValues
from tests.accuracy.runs import ground, slow
from tests.core.processes import model_of

FERROMAGNET = {"XX": -1, "YY": -1, "ZZ": -1}
DIMERS_IN_A_FIELD = {"XX@1": 1, "YY@1": 1, "ZZ@1": 1, "ZZ@2": -1.5, "Z": -1}
XY = -4 / np.pi  # the energy of the XY chain
UP = np.eye(2)[:, :1]


def custom(terms, lattice="square"):
    return {"model": "custom", "lattice": lattice, "terms": terms}


@pytest.mark.parametrize(
    ("keys", "column", "least", "most"),
    [
        slow({"model": "xxz", "J_z": 1.5, "h_z": 2.2, "D_max": 2}, "energy", -1, -0.9),
        (custom({"ZZ@row": -1, "ZZ@column": 1}), "energy", -2 - 1e-9, -2 + 1e-9),
        slow(custom({"XY": 1, "YX": -1}, "chain") | {"D_max": 3}, "energy", XY, XY + 0.01),
        slow(custom(DIMERS_IN_A_FIELD, "chain") | {"D_max": 2}, "energy", -2, -1.6),
        (custom({"ZZ@1": -1, "X": -0.003}, "chain"), "xx", 0.499, 0.501),
        (custom({"ZZ@1": -1, "X": -0.003, "Z": -1e-9}, "chain"), "xx", 0.499, 0.501),
    ],
)
def test_the_search_ends_in_the_right_state(keys, column, least, most):
    found = ground(**keys)
    assert least <= found[column] <= most
    assert not found["trapped"]
    assert found["trusted"] or "D_max" in keys


@pytest.mark.slow
def test_the_kitaev_model_with_one_strong_bond_has_no_moment():
    terms = {"XX@1": -0.3, "YY@2": -0.3, "ZZ@3": -2.4}
    k, q = np.meshgrid(*[(np.arange(200) + 0.5) * np.pi / 100] * 2)
    exact = -abs(2.4 + 0.3 * np.exp(1j * k) + 0.3 * np.exp(1j * q)).mean() / 2
    found = ground(**custom(terms, "honeycomb"), D_max=4)
    assert 0 <= found["energy"] - exact <= min(found["energy_error"], 1e-4)
    assert [found[name] for name in ("x", "y", "z", "z_stag")] == pytest.approx([0] * 4, abs=1e-4)
    assert not found["trapped"]


@pytest.mark.filterwarnings("ignore:the result is not trusted")
@pytest.mark.parametrize(
    "keys",
    [
        slow(custom({"XX@1": -0.3, "YY@2": -0.3, "ZZ@3": -2.4}, "honeycomb") | {"D_max": 3}),
        custom(FERROMAGNET | {"XY": 0.01, "YX": -0.01}),
    ],
)
def test_a_state_without_a_moment_is_found_or_the_search_says_that_it_is_trapped(keys):
    result = ipepsrun.run(keys | {"kind": "ground"}, save=False)
    if abs(result["z"][-1]) > 0.01:
        assert (result["trusted"][-1], result["trapped"][-1]) == (0, 1)
        assert "the search is trapped" in result.warnings[-1]
        assert result.status == "finished"


def test_a_pitch_that_no_cell_fits_is_reported():
    keys = custom(FERROMAGNET | {"XY": 0.1, "YX": -0.1, "Z": -0.005}, "chain")
    with pytest.warns(RuntimeWarning, match="a spiral .* No cell"):
        result = ipepsrun.run(keys | {"kind": "ground"}, save=False)
    pitch = float(re.search(r"\((\S+)π, 0\)", result.warnings[-1])[1])
    assert abs(pitch) * np.pi == pytest.approx(np.arctan(0.1), rel=0.1)
    assert not result["trusted"][-1]


@pytest.mark.parametrize("field", [-1e-8, 1e-20])
def test_a_tiny_field_picks_the_branch(field):
    found = ground(h_z=field)
    assert (found["z"], found["trusted"]) == pytest.approx((np.sign(field), 1))


@pytest.mark.parametrize(("share", "is_stable"), [(0.9, False), (1.1, True)])
def test_a_saturated_chiral_magnet_gives_way_to_a_cone_at_its_critical_field(share, is_stable):
    field = share * 4 * (np.hypot(1, 0.3) - 1)  # at which its lowest magnon costs nothing
    model = model_of(FERROMAGNET | {"XY": 0.3, "YX": -0.3, "Z": -field})
    values = LocalValues.of_product([UP, UP], model)
    gain = values.energy(model, 0.0) - lowest_spiral(model, values).energy
    assert gain == pytest.approx(0, abs=1e-12) if is_stable else gain > 1e-4


@pytest.mark.parametrize("spin", [0.5, 1, 1.5])
def test_the_classical_spiral_has_its_known_energy(spin):
    model = model_of({"YZ": 0.6, "ZY": -0.6, "YY": -0.8, "ZZ": -0.8}, spin, CHAIN)
    up = np.eye(model.space.dim)[:, :1]
    found = lowest_spiral(model, LocalValues.of_product([up, up], model)).energy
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
