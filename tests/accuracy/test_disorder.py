"""The exact average over random fields."""

import numpy as np
import pytest

from tests.accuracy.runs import assert_error_covers, assert_within, quench
from tests.exact.tables import reference_table


@pytest.mark.parametrize("ansatz", ["single_site", "checkerboard"])
def test_a_random_longitudinal_field_dephases_the_classical_ising_model(ansatz):
    values, weights = np.array([-1, 0.5, 2]), np.array([0.2, 0.5, 0.3])
    disorder = {"h_z": {"value": values.tolist(), "weight": weights.tolist()}}
    run = quench(disorder=disorder, disorder_strength=1.5, D=2, ansatz=ansatz, dtau=0.1, t_max=0.6)
    mean = np.cos(2 * np.outer(run.times, 1.5 * values)) @ weights
    assert run["x"] == pytest.approx(np.cos(2 * run.times) ** 4 * mean, abs=1e-8)
    assert run["trusted"].all()


@pytest.mark.slow
def test_random_fields_and_jumps_together_average_the_free_spins():
    keys = {"J": 0, "initial": "+z", "jumps": {"decay": 1}, "D": 1, "dtau": 0.2, "t_max": 1}
    each = [quench(**keys, h_x=field)["z"] for field in (0.5, 2)]
    run = quench(**keys, h_x=1, disorder={"h_x": [-0.5, 1]})
    assert run["z"] == pytest.approx(np.mean(each, axis=0), abs=1e-8)


@pytest.mark.slow
def test_the_table_of_the_neel_state_in_a_random_field():
    exact = reference_table("disorder_heisenberg_neel")
    keys = {"model": "xxz", "initial": "neel", "disorder": {"h_z": [-2, 2]}}
    run = quench(**keys, D=6, dtau=0.05, t_max=0.6, measure_at=exact.times.tolist())
    assert_within(run, exact, z_stag=1e-3, zz=1e-3)
    assert_error_covers(run, exact, ["z_stag", "zz"])
