"""Kicked models, against the state vector of their light cone and against exact solutions."""

from functools import cache
from itertools import combinations
from math import dist

import numpy as np
import pytest

import ipepsrun
from tests.accuracy.calibration.circuits import Circuit
from tests.accuracy.runs import SPIN_COLUMNS, assert_error_covers, assert_within, quench, slow
from tests.exact.tables import reference_table


def kicked_ising(kick, couple=-np.pi / 4):
    return {"circuit": {"kick": {"X": kick}, "couple": {"ZZ": couple}}, "initial": "+z"}


@pytest.mark.parametrize("periods", [2, slow(4)])
def test_the_table_of_the_kicked_ising_model(periods):
    exact = reference_table("circuit_kicked_ising").until(periods)
    run = quench(**kicked_ising(0.3), t_max=periods, tolerance=1e-3)
    assert run.times.tolist() == list(range(periods + 1))
    assert run["trusted"].all()
    assert not run["error_trotter"].any()
    assert_within(run, exact, z=1e-3)
    assert_error_covers(run, exact, ["z"], looseness=100)


@pytest.mark.parametrize("method", ["simple", "ntu", "full", slow("variational")])
@pytest.mark.parametrize("ansatz", ["single_site", "checkerboard"])
def test_every_method_is_exact_while_d_holds_the_circuit(method, ansatz):
    exact = reference_table("circuit_kicked_ising").until(2)
    run = quench(**kicked_ising(0.3), t_max=2, D=4, method=method, ansatz=ansatz)
    assert run["z"] == pytest.approx(exact["z"], abs=2e-5)
    # Unlike Z, these see the last ZZ layer, whose loops cancel in the norm of the state.
    assert (run["y"][-1], run["xx"][-1]) == pytest.approx(second_period(0.3), abs=2e-5)


@pytest.mark.parametrize(
    ("seed", "method"), [(0, "automatic"), (16, "simple"), (24, "simple"), (34, "simple")]
)
def test_the_error_covers_every_local_operator(seed, method):
    """The first has a large `bond_cutoff`. The others lose states that only close loops."""
    case = Circuit(seed)
    run = quench(**case.physics, **case.tomography.keys, **case.settings(method), tolerance=3e-3)
    for time in case.times:
        row = {name: cells[time] for name, cells in run.columns.items()}
        misses, doubts = case.misses(row, time)
        assert (misses - 2 * doubts).max() <= row["error"] + 1e-9
        assert time > 1 or misses.max() < 1e-6


def test_the_error_covers_the_rounding_of_single_precision():
    """D and χ hold two periods exactly, so rounding is all the error there is."""
    keys = Circuit(24).physics | {"t_max": 2}
    loose, tight = (quench(**keys, tolerance=tolerance) for tolerance in (3e-3, 1e-7))
    miss = max(abs(loose[name][-1] - tight[name][-1]) for name in SPIN_COLUMNS)
    assert miss <= loose["error"][-1] + tight["error"][-1] < 1e-4


@cache
def second_period(kick):
    """⟨Y⟩ and ⟨XX⟩ after two periods, from the 18 sites that they can see."""
    sites = [(x, y) for x in range(-2, 4) for y in range(-2, 3) if max(-x, x - 1) + abs(y) <= 2]
    signs = [np.reshape([1, -1], (2,) + (1,) * n) for n in reversed(range(len(sites)))]
    pairs = combinations(zip(sites, signs, strict=True), 2)
    phases = np.exp(0.25j * np.pi * sum(s * t for (a, s), (b, t) in pairs if dist(a, b) == 1))
    state = np.zeros(phases.shape, complex)
    state.flat[0] = 1
    for _ in range(2):
        for axis in range(len(sites)):
            state = np.cos(kick) * state - 1j * np.sin(kick) * np.flip(state, axis)
        state *= phases
    first, second = sites.index((0, 0)), sites.index((1, 0))
    images = -1j * signs[first] * np.flip(state, first), np.flip(state, (first, second))
    return tuple(np.vdot(state, image).real for image in images)


def clifford_values(kick, periods):
    """⟨Z⟩ and ⟨X⟩ of one site, by following each as a Pauli string back to the start."""
    size, values = 2 * periods + 3, []
    for t, letter in np.ndindex(periods + 1, 2):
        x, z = np.zeros((2, size, size), int)
        (x if letter else z)[size // 2, size // 2], power = 1, 0  # the string is i^power X^x Z^z
        for _ in range(t):
            for axis in 0, 1:  # exp(−iπ/4 ZZ) P exp(iπ/4 ZZ) = −i ZZ P where they anticommute
                odd = x ^ np.roll(x, 1, axis)
                power, z = power + odd.sum(), z ^ odd ^ np.roll(odd, -1, axis)
            for _ in range(round(kick / (np.pi / 4))):  # exp(iπ/4 X) P exp(−iπ/4 X) = i X P
                power, x = power + z.sum(), x ^ z
        values.append(0 if x.any() else (1j**power).real)
    return np.reshape(values, (-1, 2)).T


@pytest.mark.parametrize(("kick", "periods"), [(0, 10), (np.pi / 2, 10), slow(np.pi / 4, 3)])
def test_clifford_angles_give_their_exact_values(kick, periods):
    run = quench(**kicked_ising(kick), t_max=periods, tolerance=1e-6, D_max=8)
    z, x = clifford_values(kick, periods)
    assert run["trusted"].all()
    assert run["z"] == pytest.approx(z, abs=1e-6)
    assert run["x"] == pytest.approx(x, abs=1e-6)


def test_noise_acts_for_a_unit_of_time_after_each_period():
    keys = {"circuit": {"turn": {"Z": 0.2}, "couple": {"ZZ": 0.1}}, "t_max": 3, "D": 4}
    run = quench(**keys, jumps={"dephasing": 0.05}, disorder={"h_z": [-0.3, 0.3]})
    t = run.times
    exact = np.cos(0.4 * t) * np.cos(0.2 * t) ** 4 * np.exp(-0.1 * t) * np.cos(0.6 * t)
    assert run["x"] == pytest.approx(exact, abs=1e-6)


def test_a_brick_wall_of_own_gates_moves_spins_along_the_chain():
    swap = {"PM": np.pi / 2, "MP": np.pi / 2}
    layers = {f"bonds_{n}": {f"{name}@{n}": a for name, a in swap.items()} for n in (1, 2)}
    keys = {"operators": {"P": [[0, 1], [0, 0]], "M": [[0, 0], [1, 0]]}, "lattice": "chain"}
    half = quench(**keys, circuit={"first": layers["bonds_1"]}, initial="neel", t_max=2)
    assert half["z_stag"] == pytest.approx([1, -1, 1])
    assert quench(**keys, circuit=layers, initial="neel", t_max=2)["z_stag"] == pytest.approx(1)


def test_the_layers_act_in_the_order_written_and_an_angle_may_follow_a_ramp():
    ramp = {"t": [0, 2], "value": [0, np.pi]}  # π/4 in the first period
    one = quench(circuit={"b": {"X": ramp}, "a": {"Z": np.pi / 4}}, initial="+z", t_max=1)
    other = quench(circuit={"a": {"Z": np.pi / 4}, "b": {"X": ramp}}, initial="+z", t_max=1)
    assert (one["x"][-1], other["y"][-1]) == pytest.approx((1, -1))


@pytest.mark.slow
def test_a_swept_angle_is_drawn_as_the_axis_and_a_circuit_resumes(command, here, without_workers):
    (here / "kicked.yaml").write_text("circuit: {kick: {X: 0.3}, couple: {ZZ: -0.785}}\nt_max: 1\n")
    command("quench", "kicked.yaml", "--set", "circuit.kick.X=[0.1, 0.2]", "--set", "initial=+z")
    command("resume", "kicked", "--set", "t_max=2")
    points = ipepsrun.load_sweep("kicked")
    assert [point.point for point in points] == [{"circuit.kick.X": x} for x in (0.1, 0.2)]
    assert [point["z"][1] for point in points] == pytest.approx(np.cos([0.2, 0.4]))
    command("plot", "kicked", "-o", "angle.svg")
    command("plot", "kicked", "--against", "t", "-o", "time.svg")
    assert "angle of X in the layer kick" in (here / "angle.svg").read_text("utf-8")
    assert "angle of X" not in (here / "time.svg").read_text("utf-8")
