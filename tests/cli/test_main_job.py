"""The main job from end to end. `make test-lowest` runs it on the oldest libraries allowed."""

from pathlib import Path

import numpy as np
import pytest

from tests.exact.solutions import onsager_energy
from tests.small_runs import csv_rows, write_spec


def column(output, name):
    return np.array([float(row[name]) for row in csv_rows(output.stdout)])


def test_a_quench_is_resumed_exported_measured_and_plotted(command):
    # Without a field, each of its four neighbours dephases a spin along x by cos 2t.
    spec = write_spec({"h_x": 0, "initial": "+x", "D": 2, "dtau": 0.05, "t_max": 0.1})
    command("quench", spec)
    command("resume", "run.h5", "--set", "t_max=0.2")
    table, exact = command("export", "run.h5"), np.cos(2 * np.linspace(0, 0.2, 5)) ** 4
    assert column(table, "x") == pytest.approx(exact, abs=1e-4)
    assert column(command("measure", "run.h5", "--chi", 8), "x") == pytest.approx(
        exact[-1], abs=1e-4
    )
    command("plot", "run.h5", "-o", "quench.png")
    assert Path("quench.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_thermal_sweep_is_exported_and_plotted(command):
    spec = write_spec({"h_x": 0, "J": [0.5, 1], "D": 2, "dbeta": 0.05, "beta_max": 0.2})
    command("thermal", spec, "--jobs", 2)
    table = command("export", "run")
    points = list(zip(column(table, "J"), column(table, "beta"), strict=True))
    assert len(points) == 10
    exact = [J * onsager_energy(J * beta) for J, beta in points]
    assert column(table, "energy") == pytest.approx(exact, abs=1e-4)
    command("plot", "run", "-o", "thermal.pdf")
    assert Path("thermal.pdf").read_bytes().startswith(b"%PDF")
