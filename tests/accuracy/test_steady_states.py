"""Steady states that a run finds by itself, against a torus and against single spins."""

from itertools import islice

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ipepsrun
from ipepsrun._spec import load_plan
from tests.accuracy.runs import quench
from tests.exact.torus import Torus

pytestmark = pytest.mark.filterwarnings("ignore:rows are not trusted")
DECAYING = {"J": -1.25, "jumps": {"decay": 1}, "initial": "-z", "until": "steady", "t_max": 40}


@pytest.mark.slow
def test_a_steady_state_is_trusted_though_its_transient_is_not_and_survives_a_resume(here):
    keys = DECAYING | {"h_x": 1.5, "tolerance": 0.02}
    steps = ipepsrun.iterate(keys, "steady.h5")
    list(islice(steps, 25))
    steps.close()
    run = ipepsrun.run(keys, "steady.h5", mode="resume")
    assert (run["steady"][-1], run["trusted"][-1]) == (1, 1)
    # ξ is far below a lattice spacing, so that eight sites stand for the plane.
    for name, exact in Torus(8, 3).after_decay({"ZZ": 1.25, "X": -1.5}, 1, 10).items():
        assert abs(run[name][-1] - exact) <= run["error"][-1]


@pytest.mark.slow
def test_a_state_that_repeats_with_its_drive_is_steady():
    period, drive = 1.37, {"mean": 0.7, "amplitude": 0.5, "period": 1.37}
    run = quench(**DECAYING | {"J": 0, "h_x": drive, "tolerance": 2e-3})
    end = run.times[-1]
    assert run["steady"][-1] == 1 and end < 30
    assert end / period == pytest.approx(round(end / period))

    def bloch(time, spin):
        (y, z), field = spin, 0.7 + 0.5 * np.cos(2 * np.pi * time / period)
        return 2 * field * z - y / 2, -2 * field * y - z - 1

    exact = solve_ivp(bloch, (0, 50 * period), [0, -1], rtol=1e-9).y[:, -1]
    assert (run["y"][-1], run["z"][-1]) == pytest.approx(exact, abs=2e-3)


def test_the_imbalance_is_the_speed_at_which_a_site_changes():
    keys = {"h_x": 0.8, "h_y": 0.3, "initial": {"theta": 1.1, "phi": 0.7}, "jumps": {"decay": 1}}
    keys |= {"D": 4, "dtau": 1e-4, "t_max": 1e-4}
    run, process = quench(**keys), load_plan(keys).points[0].spec.process()
    speed = np.linalg.norm([np.diff(run[name])[0] / 1e-4 for name in "xyz"])
    imbalance = process.imbalance(process.start.values(process.model))
    assert 2 * process.dynamics.weight(0.0) * imbalance == pytest.approx(speed, rel=1e-2)
