"""The user's own matrices, bosons, observables and product starts, against known results."""

import numpy as np
import pytest
from scipy.linalg import expm

import ipepsrun
from tests.accuracy.runs import assert_error_covers, assert_within, ground, quench, slow, thermal
from tests.exact.tables import reference_table

LADDER = {"P": [[0, 1], [0, 0]], "M": [[0, 0], [1, 0]]}
OWN_XXZ = {"operators": LADDER, "terms": {"PM": 0.5, "MP": 0.5, "ZZ": 0.175}}
XXZ = {"model": "xxz", "J_z": 0.7}
SHORT = {"dtau": 0.05, "t_max": 0.1}


@pytest.mark.parametrize(
    ("run", "keys"),
    [
        (quench, {"initial": "neel", "D": 4, "method": "ntu", **SHORT}),
        (quench, {"initial": "neel", "t_max": 0.05}),
        (thermal, {"D": 4, "method": "ntu", "dbeta": 0.1, "beta_max": 0.2}),
        (ground, {"D": 2}),
        slow(quench, {"initial": "neel", "D": 2, "method": "variational", **SHORT}),
    ],
)
@pytest.mark.slow
def test_xxz_from_ones_own_ladder_operators_is_the_built_in_model(run, keys):
    own, built_in = run(**OWN_XXZ, **keys), run(**XXZ, **keys)
    for name in "x", "z_stag", "xx", "yy", "zz", "energy", "error":
        assert own[name] == pytest.approx(built_in[name], abs=1e-8)


@pytest.mark.filterwarnings("ignore:rows are not trusted")
def test_own_operators_serve_in_jumps_disorder_correlators_and_observables():
    keys = {"h_x": 1, "initial": {"theta": 1, "phi": 2}, "D": 3, **SHORT}
    named = {"jumps": {"decay@A": 1}, "disorder": {"Y": [-1, 2]}, "correlators": {"YY": 2}}
    own = {"jumps": {"M@A": 1}, "disorder": {"W": [-1, 2]}, "correlators": {"WW": 2, "PP": 1}}
    own |= {"operators": LADDER | {"W": np.array([[0, -1j], [1j, 0]])}, "observables": ["p", "PP"]}
    terms = {"terms": {"ZZ": -1, "X": -keys.pop("h_x")}}
    found, expected = (ipepsrun.run(keys | terms | each, save=False) for each in (own, named))
    assert found["zz"] == pytest.approx(expected["zz"], abs=1e-10)
    assert found.correlator("WW")["value"] == pytest.approx(expected.correlator("YY")["value"])
    assert 2 * (found["p"] + 1j * found["p_imag"]) == pytest.approx(found["x"] + 1j * found["y"])
    assert 4 * found["PP"] == pytest.approx(found["xx"] - found["yy"], abs=1e-10)
    assert found.correlator("PP")["value"] == pytest.approx(found["PP"], abs=2e-3)


def test_a_site_with_levels_follows_its_own_schroedinger_equation():
    hop, start = np.array([[0, 1, 0.3j], [1, 0.5, 2], [-0.3j, 2, -1]]), np.array([1, 1j, 2])
    operators = {"H": hop, "N": np.diag([0, 1, 2])}
    keys = {"levels": 3, "operators": operators, "terms": {"H": 1.3}, "observables": ["N", "NN"]}
    run = quench(**keys, initial={"amplitudes": start}, t_max=1, measure_at=[0.5, 1])
    states = [expm(-1.3j * t * hop) @ start / 6**0.5 for t in run.times]
    exact = np.array([np.vdot(state, operators["N"] @ state).real for state in states])
    assert run["N"] == pytest.approx(exact, abs=1e-10)
    assert run["NN"] == pytest.approx(exact**2, abs=1e-10)
    assert "x" not in run.columns


def test_the_potts_model_orders_and_has_its_known_entropy_on_the_chain():
    clock = np.diag(np.exp(2j * np.pi * np.arange(3) / 3))
    keys = {"levels": 3, "operators": {"U": clock, "V": clock.conj()}, "observables": ["U"]}
    keys |= {"terms": {"UV": -1 / 3, "VU": -1 / 3}}  # −δ(s, s′) + 1/3
    chain = thermal(**keys, lattice="chain", beta_max=1, D=3, dbeta=0.5, method="simple")
    assert chain["log_z"][-1] == pytest.approx(np.log(np.e + 2) - 1 / 3, abs=1e-8)
    plane = thermal(**keys, beta_max=3, measure_at=[3])
    assert np.hypot(plane["U"][-1], plane["U_imag"][-1]) == pytest.approx(1, abs=1e-3)


def test_each_bond_of_a_start_by_sublattice_has_its_own_value():
    start = {"A": "+x", "B": {"theta": 1, "phi": 0}}
    names = ["XZ@1", "XZ@2", "Z@B", "SS"]
    first = quench(lattice="honeycomb", initial=start, observables=names, t_max=0, D=1)
    expected = [np.cos(1), 0, np.cos(1), np.sin(1)]
    assert [first[name][0] for name in names] == pytest.approx(expected, abs=1e-12)


@pytest.mark.slow
def test_kitaevs_three_bond_energies_add_up_to_the_energy():
    terms = {"XX@1": -1, "YY@2": -0.7, "ZZ@3": -0.4}
    run = thermal(lattice="honeycomb", terms=terms, observables=list(terms), beta_max=0.2)
    parts = [coupling * run[name] / 2 for name, coupling in terms.items()]
    assert sum(parts) == pytest.approx(run["energy"], abs=1e-10)
    for name, coupling in terms.items():  # lone bonds, up to the third order in β
        assert run[name] == pytest.approx(np.tanh(-coupling * run.times), abs=0.01)


def test_the_error_covers_the_trotter_error_of_a_single_bond():
    keys = {"model": "heisenberg", "initial": "neel", "lattice": "chain", "D": 8, "t_max": 0.4}
    keys |= {"observables": ["ZZ@1"], "measure_at": [0.4], "method": "simple"}
    coarse, fine = (quench(**keys, dtau=step) for step in (0.2, 0.02))
    assert abs(coarse["ZZ@1"][-1] - fine["ZZ@1"][-1]) < coarse["error"][-1]


@pytest.mark.slow
def test_the_table_of_a_bose_hubbard_quench():
    exact = reference_table("quench_bose_hubbard")
    keys = {"model": "bose_hubbard", "U": 20, "t_max": 0.25, "measure_at": exact.times.tolist()}
    run = quench(**keys, tolerance=3e-3)
    assert run["trusted"].all()
    assert_within(run, exact, n2=3e-3, hopping=3e-3)
    assert_error_covers(run, exact, ["n2", "hopping"])
    assert (abs(run["n"] - 1) <= np.minimum(run["error_chi"], 1e-4)).all()  # χ alone moves it


def test_hard_core_bosons_are_the_xy_model():
    keys = {"D": 3, "method": "ntu", **SHORT}
    start = {"A": {"n": 1}, "B": {"n": 0}}
    bosons = quench(model="bose_hubbard", U=7, n_max=1, mu=0.3, initial=start, **keys)
    spins = quench(model="xxz", J_xy=-2, J_z=0, initial="neel", **keys)
    assert 2 * bosons["n_stag"] == pytest.approx(spins["z_stag"], abs=1e-6)


@pytest.mark.slow
def test_lone_bosons_have_their_gibbs_weights_and_decay_at_their_rate():
    keys, n = {"model": "bose_hubbard", "J": 0, "U": 2, "mu": 1.5, "n_max": 4}, np.arange(5)
    weights = np.exp(-(n * (n - 1) - 1.5 * n))
    warm = thermal(**keys, beta_max=1, measure_at=[1])
    assert warm["n2"][-1] == pytest.approx(weights @ n**2 / weights.sum())
    lossy = quench(**keys, initial={"n": 3}, jumps={"decay": 0.7}, t_max=1, measure_at=[1])
    assert lossy["n"][-1] == pytest.approx(3 * np.exp(-0.7))


@pytest.mark.slow
def test_a_deep_mott_insulator_has_the_energy_of_second_order():
    found = ground(model="bose_hubbard", U=60, mu=25, D=3)
    assert found["energy"] + 25 == pytest.approx(-8 / 60, rel=0.02)
    assert (found["n"], found["b"]) == pytest.approx((1, 0), abs=1e-3)


@pytest.mark.slow
def test_the_aklt_chain():
    found = ground(model="heisenberg", spin=1, K=1 / 3, lattice="chain")
    assert found["energy"] == pytest.approx(-2 / 3, abs=1e-6)
    assert found["xi"] == pytest.approx(1 / np.log(3), abs=1e-3)
    assert found["trusted"]


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ({"t": [0, 0.5], "value": [0, 2]}, 1.5),
        ({"mean": 1, "amplitude": 1, "period": 4}, 1 + 2 / np.pi),
    ],
    ids=["ramp", "drive"],
)
def test_a_rate_follows_a_ramp_or_a_drive(rate, integral):
    run = quench(J=0, initial="+z", jumps={"decay": rate}, t_max=1, tolerance=1e-3)
    assert abs(run["z"][-1] - (2 * np.exp(-integral) - 1)) <= run["error"][-1] + 1e-10 < 1e-3
