"""A ramp of the field on free spins, against the integration of one spin."""

import numpy as np
import pytest

from tests.accuracy.runs import ALGORITHMS, assert_error_covers, assert_within, quench
from tests.exact.solutions import precession
from tests.exact.spins import NAMED_STATES
from tests.exact.tables import Table

# The field is constant before the first time and after the last, and no kink ends a step.
TIMES, FIELDS = [0.105, 0.333, 0.505], [3.0, -1.0, 0.5]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("order", "limit"), [(2, 2e-4), (4, 1e-8)])
def test_free_spins_follow_a_ramp(algorithm, order, limit):
    keys = {"J": 0, "h_x": {"t": TIMES, "value": FIELDS}, "h_z": 0.8, "initial": "+y"}
    run = quench(D=2, t_max=0.6, order=order, measure_every=10, **keys, **algorithm)

    t = run.times
    terms = {"X": lambda time: -np.interp(time, TIMES, FIELDS), "Z": -0.8}
    spin = precession(terms, NAMED_STATES["+y"], t)
    exact = Table("t", {"t": t, **spin, "energy": terms["X"](t) * spin["x"] - 0.8 * spin["z"]})
    assert_within(run, exact, x=limit, y=limit, z=limit, energy=limit)
    assert_error_covers(run, exact, "xyz")


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 4])
def test_the_error_covers_steps_that_the_knots_set(order):
    times = np.linspace(0, 2, 41)
    fields = 4 * np.cos(6 * times)
    ramp = {"t": times.tolist(), "value": fields.tolist()}
    run = quench(J=0, h_z=3, h_x=ramp, D=1, initial="+z", dtau=0.5, t_max=2, order=order)
    terms = {"X": lambda time: -np.interp(time, times, fields), "Z": -3}
    exact = Table("t", {"t": run.times, **precession(terms, NAMED_STATES["+z"], run.times)})
    assert exact["z"][-1] == pytest.approx(0.3118, abs=1e-4)
    assert_error_covers(run, exact, "xyz")


FAST = {"J": 0, "initial": "+z", "t_max": 0.1}


@pytest.mark.parametrize(
    ("period", "more"),
    [(1e-5, {"D": 2}), (0.01 / 34, {"D": 2}), (1e-5, {"D": 2, "order": 4}), (1e-7, {})],
)
def test_a_drive_that_the_steps_alias_is_right_or_not_trusted(period, more):
    """It turns the spins by at most period/π, so z stays 1."""
    run = quench(**FAST, **more, h_x={"amplitude": 1, "period": period})
    assert (1 - run["z"] <= run["error"] + 1e-6).all()


@pytest.mark.slow
def test_an_automatic_run_takes_steps_that_follow_a_fast_drive():
    run = quench(**FAST, h_x={"amplitude": 200, "period": 0.002})
    angle = 2 * 200 * 0.002 / (2 * np.pi) * np.sin(2 * np.pi * run.times / 0.002)
    assert run["z"] == pytest.approx(np.cos(angle), abs=0.01)
    assert run["trusted"].all()
