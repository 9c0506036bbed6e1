"""Momenta, their cells, and what a spectrum refuses before any work."""

from fractions import Fraction
from itertools import product

import pytest

import ipepsrun
from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._spec import load_plan, plan_from_yaml, tensor_cell
from tests.small_runs import QUENCH, THERMAL

KEYS = {"h_x": 2.5, "h_z": 0.01, "operator": "Z", "momenta": [[1, 1]], "t_max": 0.1}


@pytest.mark.parametrize("x", ["0", "1", "1/2", "-2/3", "3/4", "7/5"])
@pytest.mark.parametrize("y", ["0", "1", "1/3", "-1/2", "2/5"])
def test_two_sites_share_a_tensor_exactly_if_they_share_a_phase(x, y):
    wave = WaveVector(Fraction(x), Fraction(y))
    sites = list(product(range(-15, 15), repeat=2))
    pairs = {(wave.period.site_at(site), wave.phase(site)) for site in sites}
    assert len(pairs) == len({phase for _, phase in pairs}) == wave.period.size


def test_a_path_gives_each_momentum_once_in_its_smallest_cell_and_reads_back():
    path = {"path": [[0, 0], [1, 0], [1, 1], [0, 0]], "points": 3}
    plan = load_plan(KEYS | {"momenta": path})
    thirds = [(round(3 * p.values["qx"], 9), round(3 * p.values["qy"], 9)) for p in plan.points]
    assert thirds == [(0, 0), (1, 0), (2, 0), (3, 0), (3, 1), (3, 2), (3, 3), (2, 2), (1, 1)]
    assert [tensor_cell(p.spec).size for p in plan.points] == [2, 12, 6, 4, 6, 12, 2, 6, 6]
    assert plan_from_yaml(plan.to_yaml()) == plan


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"momenta": [[0.37, 0]]},
            r"\[0.37, 0\] needs a cell .* nearest that fit are .*\[3/8, 0\]",
        ),
        ({"momenta": [[1e-9, 0.123456]]}, "nearest that fit"),
        ({"momenta": [1, 0]}, "two components"),
        ({"momenta": [["pi", 0]]}, "in units of π"),
        ({"momenta": {"path": [[0, 0], [1, 0]]}}, "a path and its points"),
        ({"momenta": {"path": [[0, 0], [1, 0]], "points": 0}}, "whole number from 1"),
        ({"lattice": "chain"}, r"write \[1, 0\]"),
        ({"operator": "ZZ"}, "not an operator on one site"),
        ({"operator": "N"}, "has no operator N"),
        ({"operator": "Z^2"}, "is a constant"),
        ({"operator": "P", "operators": {"P": [[0, 1], [0, 0]]}}, "not Hermitian"),
        ({"beta": 1, "initial": "neel"}, "branch of the ground state"),
        ({"h_x": {"t": [0, 1], "value": [1, 2]}}, "cannot follow a ramp"),
        ({"jumps": {"decay": 1}}, "is a key of quench runs"),
        ({"observables": ["ZZ"]}, "its `operator` alone"),
        ({"order": 4}, "order 2"),
        ({"beta_max": 1}, "Use beta"),
        ({"ansatz": "single_site"}, "differs from site to site"),
    ],
)
def test_refusals(here, keys, words):
    with pytest.raises(ipepsrun.SpecError, match=words):
        ipepsrun.sweep(KEYS | keys)
    assert not list(here.iterdir())


@pytest.mark.parametrize(
    ("stored", "keys", "words"),
    [
        (QUENCH, {}, "needs a ground or a thermal state"),
        (THERMAL, {"h_x": 2}, "another Hamiltonian"),
        (THERMAL, {"J2": 0.1}, "another Hamiltonian"),
        (THERMAL, {"beta": 1}, "has beta = 0.08"),
    ],
)
def test_a_stored_state_must_be_an_equilibrium_of_this_spec(here, stored, keys, words):
    ipepsrun.run(stored, "start.h5")
    with pytest.raises(ipepsrun.SpecError, match=words):
        ipepsrun.sweep(KEYS | keys | {"initial": {"from": "start.h5"}})
