"""Lindblad evolution against solvable master equations and the cluster expansion."""

import numpy as np
import pytest

import ipepsrun
from tests.accuracy.runs import SPIN_COLUMNS, assert_error_covers, assert_within, quench
from tests.exact.dissipation import decaying_ising, one_spin
from tests.exact.spins import Spins
from tests.exact.tables import H0, reference_table

FIELDS, TILTED = {"X": 0.9, "Y": -0.4, "Z": 0.6}, Spins(1.1, 0.7)
FREE = {"J": 0, "h_x": 0.9, "h_y": -0.4, "h_z": 0.6, "initial": {"theta": 1.1, "phi": 0.7}, "D": 1}


@pytest.mark.parametrize("spin", [0.5, 1])
@pytest.mark.parametrize(
    "rates", [{"decay": 2}, {"pump": 1}, {"dephasing": 0.5}, {"decay": 1, "pump": 0.3}], ids=str
)
def test_free_spins_follow_their_own_master_equation(rates, spin):
    run = quench(**FREE, spin=spin, jumps=rates, dtau=0.25, t_max=1)
    for name, exact in one_spin(FIELDS, rates, TILTED, run.times, spin).items():
        assert run[name] == pytest.approx(exact, abs=1e-8)
    assert run["trusted"].all()


def test_a_jump_on_one_sublattice_leaves_the_other_alone():
    run = quench(**FREE, jumps={"decay@A": 2}, dtau=0.25, t_max=1)
    on_a, on_b = (one_spin(FIELDS, rates, TILTED, run.times)["z"] for rates in ({"decay": 2}, {}))
    assert run["z"] + run["z_stag"] == pytest.approx(on_a, abs=1e-8)
    assert run["z"] - run["z_stag"] == pytest.approx(on_b, abs=1e-8)


@pytest.mark.parametrize("more", [{"jumps": {"decay": 0}}, {"disorder": {"h_x": [0]}}], ids=str)
def test_no_rate_and_no_choice_give_the_plain_quench(more):
    keys = {"h_x": 2, "D": 4, "method": "ntu", "ansatz": "single_site", "dtau": 0.02, "t_max": 0.1}
    plain, run = quench(**keys), quench(**keys, **more)
    for name in "x", "zz":
        assert (abs(run[name] - plain[name]) <= run["error"] + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize("ansatz", ["single_site", "checkerboard"])
def test_the_decaying_ising_model_without_a_field(ansatz):
    run = quench(jumps={"decay": 1.5}, D=5, ansatz=ansatz, dtau=0.02, t_max=0.4, measure_every=10)
    for name, exact in decaying_ising(1.5, run.times).items():
        assert (abs(run[name] - exact) <= run["error_trotter"] + 1e-6).all()
    assert run["error_trotter"].max() < 2e-3
    assert run["lowest_eigenvalue"].min() > -1e-6


@pytest.mark.parametrize("field", [0.5, 1.5])
def test_one_tensor_agrees_with_two_where_d_parts_a_pair_of_equal_weight(field):
    keys = {"J": -1.25, "h_x": field, "jumps": {"decay": 1}, "initial": "-z", "dtau": 0.05}
    keys |= {"t_max": 0.45, "measure_at": [0.3]}
    one, two = quench(**keys, D=5, ansatz="single_site"), quench(**keys, D=4)
    assert one["z"] == pytest.approx(two["z"], abs=1e-3)


DECAY = {"h_x": 1.5, "initial": "+z", "jumps": {"decay": 2}, "dtau": 0.025}
DEPHASING = {"h_x": H0, "jumps": {"dephasing": 0.5}, "dtau": 0.0125}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys", "end", "limit"),
    [("decay", DECAY, 1, 2e-3), ("dephasing", DEPHASING, 0.5, 4e-3)],
)
def test_the_tables_of_the_open_ising_model(name, keys, end, limit):
    exact = reference_table(f"lindblad_ising_{name}").until(end)
    run = quench(**keys, D=8, t_max=end, measure_at=exact.times.tolist())
    names = [name for name in ("x", "y", "z", "zz") if name in exact.columns]
    assert_within(run, exact, **dict.fromkeys(names, limit))
    assert_error_covers(run, exact, names)


@pytest.mark.slow
def test_the_error_covers_a_small_d_and_falls_again_as_the_state_settles():
    exact = reference_table("lindblad_ising_decay")
    times = [*exact.times.tolist(), 4]
    run = quench(**DECAY | {"dtau": 0.05}, D=3, ansatz="single_site", t_max=4, measure_at=times)
    assert_error_covers(run, exact, ["x", "y", "z", "zz"])
    assert (run["error"] >= -run["lowest_eigenvalue"]).all()
    assert run["error"][-1] < run["error"].max() / 2


@pytest.mark.slow
def test_the_error_covers_a_bond_too_small_for_the_first_order():
    keys = {"jumps": {"decay": 1.5}, "D": 2, "dtau": 0.01, "t_max": 0.1, "measure_every": 2}
    run = quench(**keys, initial={"theta": 1.1, "phi": 0.7})
    large = quench(**keys | {"D": 5}, initial={"theta": 1.1, "phi": 0.7})
    for name in SPIN_COLUMNS:
        assert (abs(run[name] - large[name]) <= run["error"] + 1e-9).all()


@pytest.mark.slow
def test_a_run_ends_in_its_steady_state():
    keys = FREE | {"jumps": {"decay": 2}, "until": "steady", "dtau": 0.1, "tolerance": 1e-3}
    run = quench(**keys, t_max=100)
    assert run.times[-1] < 20
    assert run["steady"].tolist() == [0] * (len(run.times) - 1) + [1]
    for name, exact in one_spin(FIELDS, {"decay": 2}, TILTED, [100]).items():
        assert run[name][-1] == pytest.approx(exact[0], abs=1e-3)
    with pytest.warns(RuntimeWarning, match=r"still changing at t = 1, .* larger t_max"):
        ipepsrun.run(keys | {"t_max": 1}, save=False)


@pytest.mark.parametrize(
    "slow", [{"jumps": {"dephasing": 1, "decay": 2e-4}}, {"jumps": {"dephasing": 1}, "h_x": 0.01}]
)
def test_a_slow_relaxation_is_not_taken_for_a_steady_state(slow):
    """z leaves 1 at a rate of 2e-4 or less, by the decay or by the dephased field."""
    with pytest.warns(RuntimeWarning, match=r"still changing"):
        run = ipepsrun.run(
            slow | {"lattice": "chain", "initial": "+z", "until": "steady", "t_max": 4}, save=False
        )
    assert not run["steady"].any()


@pytest.mark.slow
def test_the_slowest_rate_sets_the_time_of_a_steady_state():
    keys = {"J": 0, "initial": "+z", "jumps": {"dephasing": 1, "decay": 2e-4}, "until": "steady"}
    run = quench(**keys, D=1, dtau=1000, t_max=1e6)
    assert (run["steady"][-1], run["z"][-1]) == pytest.approx((1, -1), abs=0.01)


def test_a_ramp_and_a_correlator_on_the_honeycomb_lattice():
    """Dephasing commutes with ZZ, so each bond turns x by the integral of J."""
    ramp = {"t": [0, 0.4], "value": [0, 2]}
    keys = {
        "lattice": "honeycomb",
        "J": ramp,
        "jumps": {"dephasing": 0.3},
        "correlators": {"XX": 1},
    }
    run = ipepsrun.run(keys | {"D": 4, "dtau": 0.1, "t_max": 0.4}, save=False)
    angle, fading = 5 * run["t"] ** 2, np.exp(-0.6 * run["t"])
    assert run["x"] == pytest.approx(fading * np.cos(angle) ** 3, abs=1e-6)
    assert run.correlators["XX"]["value"] == pytest.approx(fading**2 * np.cos(angle) ** 4, abs=1e-6)
