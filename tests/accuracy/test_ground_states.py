"""Ground states against exact energies and the cluster expansion."""

import numpy as np
import pytest

from tests.accuracy.runs import ground, slow
from tests.exact.fermions import chain_ground_energy, chain_ground_x
from tests.exact.tables import reference_table

HEISENBERG_ENERGY, HEISENBERG_ORDER = -0.669442, 0.6149  # Sandvik and Evertz, arXiv:0807.0682


def assert_energy_error_fits(found, exact, uncertainty=1e-9):
    """It covers the miss, and is at most ten times as large, or 1e-4."""
    miss = found["energy"] - exact
    assert -uncertainty <= miss <= found["energy_error"] + uncertainty
    assert found["energy_error"] <= max(10 * (miss + uncertainty), 1e-4)


@pytest.mark.parametrize("field", [2, slow(4), 6])
def test_the_table_of_the_ising_model(field):
    exact = reference_table("ground_ising").at([field])
    found = ground(h_x=field, tolerance=1e-3, D_max=4)
    assert found["trusted"]
    assert_energy_error_fits(found, exact["energy"][0], exact.uncertainty("energy")[0])
    for name in "x", "z", "zz":
        limit = found["error"] + exact.uncertainty(name)[0]
        assert found[name] == pytest.approx(exact[name][0], abs=limit)


@pytest.mark.parametrize(
    ("bond", "highest", "most_order"), [(2, -0.6602, 0.8), slow(3, -0.6675, 0.72)]
)
def test_the_heisenberg_model(bond, highest, most_order):
    found = ground(model="xxz", D=bond)
    assert HEISENBERG_ENERGY < found["energy"] <= highest
    assert_energy_error_fits(found, HEISENBERG_ENERGY)
    assert HEISENBERG_ORDER < found["z_stag"] < min(most_order, HEISENBERG_ORDER + found["error"])
    assert found["xx"] == pytest.approx(found["yy"], abs=0.02)  # so the order lies along z
    assert not found["trusted"]


@pytest.mark.parametrize("field", [0.5, slow(2)])
def test_the_ising_chain(field):
    found = ground(lattice="chain", h_x=field, D=2 if field < 1 else 4)
    assert found["energy"] == pytest.approx(chain_ground_energy(field), abs=1e-6)
    assert_energy_error_fits(found, chain_ground_energy(field))
    assert found["x"] == pytest.approx(chain_ground_x(field), abs=found["error"])
    assert found["z"] == pytest.approx(max(1 - field**2, 0) ** (1 / 8), abs=found["error"])
    assert found["trusted"]


@pytest.mark.parametrize("field", [0.3, slow(0.8), slow(2)])
@pytest.mark.slow
def test_xi_error_covers_the_length_of_the_ising_chain(field):
    rough, found = (ground(lattice="chain", h_x=field, tolerance=each) for each in (1e-2, 1e-4))
    exact = 1 / max(np.log(field), -2 * np.log(field))
    assert abs(rough["xi"] - exact) <= rough["xi_error"]
    assert abs(found["xi"] - exact) <= found["xi_error"] <= exact


@pytest.mark.slow
def test_the_kitaev_model_with_one_strong_bond():
    k, q = np.meshgrid(*[(np.arange(200) + 0.5) * np.pi / 100] * 2)
    exact = -abs(1 + 0.25 * np.exp(1j * k) + 0.25 * np.exp(1j * q)).mean() / 2
    terms = {"XX@1": -0.25, "YY@2": -0.25, "ZZ@3": -1}
    found = ground(model="custom", lattice="honeycomb", terms=terms, D=2)
    assert found["energy"] == pytest.approx(exact, abs=1e-3)


@pytest.mark.slow
def test_the_shastry_sutherland_model_has_its_dimers_without_a_start():
    terms = {"SS": 0.125, "SS@A(1,1)": 0.25, "SS@B(1,-1)": 0.25}
    found = ground(cell="AB/CD", terms=terms)
    assert (found["energy"], found["zz"]) == pytest.approx((-3 / 8, 0), abs=1e-8)
    assert_energy_error_fits(found, -3 / 8)
    assert found["trusted"]


@pytest.mark.slow
def test_a_turned_model_has_the_turned_state():
    """YY in a field along z needs complex tensors, and −J a turned sublattice."""
    plain = ground(h_x=2, D=2)
    turned = ground(model="custom", terms={"YY": -1, "Z": -2}, D=2)
    staggered = ground(J=-1, h_x=2, D=2)
    assert (abs(turned["y"]), turned["z"]) == pytest.approx((plain["z"], plain["x"]), abs=1e-4)
    assert (staggered["z_stag"], staggered["x"]) == pytest.approx(
        (plain["z"], plain["x"]), abs=1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("spin", [0.5, 1])
def test_a_saturated_magnet_is_exact_and_trusted(spin):
    found = ground(model="xxz", spin=spin, h_z=8 * spin + 0.5)
    assert (found["z"], found["D"], found["trusted"]) == pytest.approx((1, 1, 1))


@pytest.mark.slow
@pytest.mark.parametrize(("terms", "order"), [({"XX": 1, "Z": -2}, "x"), ({"YY": 1, "X": -2}, "y")])
def test_a_staggered_order_in_the_plane_has_its_column(terms, order):
    exact = reference_table("ground_ising").at([2])
    found = ground(model="custom", terms=terms, D=2)
    assert abs(found[f"{order}_stag"]) == pytest.approx(exact["z"][0], abs=2e-3)
    assert (found[order], found["z_stag"]) == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.slow
def test_a_spin_flop_that_is_a_classical_saddle_is_found():
    keys = {"model": "xxz", "J_z": 1.5, "h_z": 1.9, "D": 2}
    found, neel = ground(**keys), ground(**keys, initial="neel")
    assert found["energy"] < neel["energy"] - 1e-3
    assert found["z"] > 0.2


@pytest.mark.slow
def test_error_covers_the_order_close_to_a_transition():
    rough, fine = (ground(h_x=2.9, D=bond) for bond in (2, 3))
    assert fine["error"] < abs(rough["z"] - fine["z"]) < rough["error"]


@pytest.mark.slow
def test_the_haldane_chain_loses_its_order_once_its_bonds_hold_two_multiplets():
    found = ground(model="heisenberg", lattice="chain", spin=1, D=6)
    assert_energy_error_fits(found, -1.401484039)  # White and Huse, Phys. Rev. B 48, 3844
    assert (found["energy"], found["z_stag"]) == pytest.approx((-1.4, 0), abs=1e-3)


def test_a_model_without_terms_has_no_energy():
    found = ground(J=0, D=2)
    assert (found["energy"], found["energy_variance"]) == pytest.approx((0, 0), abs=1e-12)
