"""The laws that expose a wrong row, and the advice that follows."""

from types import SimpleNamespace

import numpy as np
import pytest

from ipepsrun._core.accuracy.budget import Error, Losses, row_error
from ipepsrun._core.accuracy.verdict import ErrorHistory, Judge
from ipepsrun._core.base.errors import BreakdownError
from ipepsrun._core.geometry.unit_cell import CHECKERBOARD
from ipepsrun._core.measurement.correlation_length import CorrelationLength
from ipepsrun._core.operators.couplings import Ramp
from ipepsrun._core.operators.product_state import Angles
from ipepsrun._core.solvers.solver import FixedSolver
from ipepsrun._core.states.ipeps import product_ipeps
from ipepsrun._core.states.local_values import LocalValues
from tests.core.processes import ALONG_X, model_of, process, settings
from tests.exact.spins import PAULI

QUENCH = process({"ZZ": -1, "X": -3}, ALONG_X)


def tilted(theta):
    spinors = Angles(theta, 0).vectors(model_of())
    return LocalValues.of_product([spinor[:, None] for spinor in spinors], model_of())


def measurement_of(values, converged=True):
    return SimpleNamespace(
        values=values,
        converged=converged,
        error=0.0,
        xi=CorrelationLength(0.0, 0.0),
        state=product_ipeps(np.eye(2), CHECKERBOARD),
        contraction=SimpleNamespace(env=SimpleNamespace(chi=1)),
    )


def check(problem, values):
    symptoms = problem.readout.symptoms(values, 1.0)
    problem.readout.require_sound(measurement_of(values), symptoms, Error(0.0, 0.0, 0.0))


def error_of(values):
    return row_error(QUENCH.law, Losses(), QUENCH.readout.symptoms(values, 0.0), 0.0)


@pytest.mark.parametrize(
    ("options", "step", "remedy"),
    [
        ({"D": 1}, 0.01, "raise D"),
        ({"D": 4, "chi": 1}, 0.01, "raise chi"),
        ({"D": 4, "chi_max": 1}, 0.01, "raise chi_max"),
        ({"D": 4}, 0.1, "lower dtau"),
    ],
)
def test_the_advice_names_the_setting_that_is_too_coarse(options, step, remedy):
    solver = FixedSolver(QUENCH, settings("ntu", **options))
    for number in range(round(0.2 / step)):
        solver.advance(number * step, step)
    row, complaint = solver.measure(0.2)
    assert not row["trusted"]
    assert complaint.endswith(remedy)
    parts = (row[f"error_{name}"] for name in ("truncation", "chi", "trotter"))
    assert row["error"] == pytest.approx(sum(parts))


def test_a_forbidden_component_of_a_thousandth_ends_the_trust():
    assert error_of(tilted(np.pi / 2 - 1.1e-3)).total > settings(D=1).tolerance


@pytest.mark.parametrize("converged", [True, False])
def test_a_drift_of_the_energy_is_not_forgotten_unless_the_contraction_failed(converged):
    problem = process({"X": -3, "Z": -1}, ALONG_X)

    def verdict(values, history, converged=True):
        judge, symptoms = Judge(problem.law, 0.005, "chi"), problem.readout.symptoms(values, 0.0)
        return judge.verdict(measurement_of(values, converged), symptoms, Losses(), history)

    drifted = verdict(tilted(np.pi / 2 - 0.01), ErrorHistory(), converged)
    assert drifted.error.truncation > 0.005
    assert drifted.complaint
    back = verdict(tilted(np.pi / 2), drifted.history)
    assert back.error.truncation == pytest.approx(drifted.error.truncation * converged, abs=1e-12)
    assert bool(back.complaint) == converged


def test_a_jump_of_a_conserved_energy_is_a_breakdown():
    with pytest.raises(BreakdownError, match="energy has jumped"):
        check(QUENCH, tilted(-np.pi / 2))
    ramp = process({"ZZ": -1, "X": Ramp((0, 1), (-3, 3))}, ALONG_X)
    assert ramp.readout.symptoms(tilted(-np.pi / 2), 0.0).drift == 0


@pytest.mark.parametrize(("order", "field", "good"), [("ZZ", "Z", 0.3), ("XX", "X", 1.2)])
def test_a_thermal_state_against_its_field_is_a_breakdown(order, field, good):
    other = {"Z": "X", "X": "Z"}[field]
    problem = process({order: -1, other: -2.5, field: -0.01}, None)
    check(problem, tilted(good))
    with pytest.raises(BreakdownError, match=f"opposes the term {field}"):
        check(problem, tilted(np.pi - good if field == "Z" else -good))


def test_a_negative_probability_is_a_breakdown_and_a_slight_one_is_counted():
    def overshooting(excess):
        site = (np.eye(2) + (1 + excess) * PAULI["X"]) / 2
        return LocalValues.normalised([np.multiply.outer(site, site)] * 4, model_of())

    with pytest.raises(BreakdownError, match="has the eigenvalue"):
        check(QUENCH, overshooting(0.1))
    assert overshooting(1e-3).columns["x"] == pytest.approx(1.001)
    assert error_of(overshooting(1e-3)).chi == pytest.approx(5e-4, rel=1e-3)
