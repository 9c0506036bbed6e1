"""Quenches from ground and thermal states."""

import numpy as np
import pytest
from scipy.linalg import expm

import ipepsrun
from tests.accuracy.runs import assert_error_covers, assert_within, quench
from tests.exact.spins import PAULI
from tests.exact.tables import H0, reference_table

pytestmark = pytest.mark.filterwarnings("ignore:.*not trusted")
FROM = {"initial": {"from": "start.h5"}}


@pytest.mark.slow
def test_the_table_of_a_quench_from_the_ground_state(here):
    ipepsrun.run({"kind": "ground", "h_x": 6, "D": 3}, "start.h5")
    exact = reference_table("quench_from_ground_hx_6_to_h0")
    run = quench(**FROM, h_x=H0, D=8, dtau=0.01, t_max=0.6, measure_at=exact.times.tolist())
    assert_within(run, exact, x=1e-3, zz=1e-3)
    assert_error_covers(run, exact, ["x", "zz"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "preparation"),
    [
        ({"h_x": 2}, {"kind": "ground", "D": 3}),
        ({"h_x": 2, "J": -1}, {"kind": "ground", "D": 2}),
        ({"h_x": 2.5, "h_z": 0.1}, {"beta_max": 0.3, "D": 3, "method": "ntu"}),
        ({"model": "xxz", "lattice": "chain"}, {"beta_max": 0.5, "D": 4, "method": "ntu"}),
    ],
    ids=["ground", "turned ground", "thermal", "thermal chain"],
)
def test_an_equilibrium_stays_put_under_its_own_hamiltonian(here, model, preparation):
    start = ipepsrun.run(model | preparation, "start.h5")
    run = quench(**model, **FROM, D=4, dtau=0.02, t_max=0.1, measure_every=5)
    assert (run["error"] >= start["error"][-1]).all()
    for name in "x", "z", "z_stag", "zz", "energy":
        assert run[name][0] == pytest.approx(start[name][-1], abs=1e-4)
        assert run[name][-1] == pytest.approx(start[name][-1], abs=min(run["error"][-1], 3e-3))


@pytest.mark.slow
def test_a_quench_goes_on_from_another_as_if_it_were_one(here):
    keys = {"h_x": 1, "D": 3, "method": "ntu", "dtau": 0.02}
    ipepsrun.run(keys | {"t_max": 0.06}, "start.h5")
    rest, whole = quench(**keys, **FROM, t_max=0.06), quench(**keys, t_max=0.12)
    assert rest["x"] == pytest.approx(whole["x"][3:], abs=1e-5)


@pytest.mark.slow
def test_a_classical_gibbs_state_decays_and_dephases_as_it_must(here):
    """It is diagonal in Z: jumps act on it as on independent coins, and a random h_z not at all."""
    start = ipepsrun.run({"h_z": 0.2, "beta_max": 0.2, "D": 2, "method": "ntu"}, "start.h5")
    keys = FROM | {"D": 4, "dtau": 0.1, "t_max": 0.3}
    decaying, kept = quench(**keys, jumps={"decay": 1}), quench(**keys, disorder={"h_z": [-1, 1]})
    left = np.exp(-decaying.times)
    assert decaying["z"] == pytest.approx(left * (1 + start["z"][-1]) - 1, abs=1e-4)
    assert kept["zz"] == pytest.approx(start["zz"][-1], abs=1e-4)


@pytest.mark.parametrize("jumps", [{}, {"dephasing": 0.01}], ids=str)
@pytest.mark.slow
def test_the_trotter_error_of_singlets_is_seen(here, jumps):
    """Each site alone is featureless. The dimers stay apart, so one of them is the exact answer."""
    chain = {"model": "custom", "lattice": "chain"}
    ipepsrun.run(chain | {"kind": "ground", "terms": {"XX@1": 1, "YY@1": 1, "ZZ@1": 1}}, "start.h5")
    run = quench(**chain, **FROM, terms={"ZZ@1": 1, "X@A": 10, "X@B": -7}, jumps=jumps, t_max=1.9)

    one, x, z = np.eye(2), PAULI["X"], PAULI["Z"]
    energy = np.kron(z, z) + 10 * np.kron(x, one) - 7 * np.kron(one, x)
    generator = -1j * (np.kron(energy, np.eye(4)) - np.kron(np.eye(4), energy))
    for jump in np.kron(z, one), np.kron(one, z):
        generator += jumps.get("dephasing", 0) * (np.kron(jump, jump) - np.eye(16))
    singlet = np.array([0, 1, -1, 0]) / 2**0.5
    states = [(expm(t * generator) @ np.kron(singlet, singlet)).reshape(4, 4) for t in run.times]
    exact = [np.trace(np.kron(z, z) @ state).real / 2 for state in states]
    assert (abs(run["zz"] - exact) <= run["error"] + 1e-9).all()
    assert run["trusted"].all()


RELEASED = FROM | {"h_x": 5, "measure_at": {"from": 0.25, "to": 3, "step": 0.25}}


@pytest.mark.slow
def test_a_released_ground_state_rings_at_its_gap_with_the_method_that_the_run_picks(here):
    """The neighbourhood update alone is lost before the end. The gap is that of a torus."""
    start = ipepsrun.run({"kind": "ground", "h_x": 5, "h_z": 0.05, "D": 3}, "start.h5")
    run = quench(**RELEASED, t_max=3, tolerance=0.1)
    assert run["trusted"].all()
    assert run["z"] == pytest.approx(start["z"][-1] * np.cos(5.4246 * run.times), abs=5e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["full", "variational"])
def test_more_states_than_the_start_has_do_no_harm(here, method):
    start = ipepsrun.run({"kind": "ground", "h_x": 5, "h_z": 0.05, "D": 3}, "start.h5")
    run = quench(**RELEASED, t_max=1, D=4, method=method, ansatz="single_site", dtau=0.02)
    assert run["z"] == pytest.approx(start["z"][-1] * np.cos(5.4246 * run.times), abs=3e-3)
