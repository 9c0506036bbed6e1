"""What a spec may say of jumps, random fields and stored correlators."""

import pytest

import ipepsrun
from ipepsrun._spec import load_plan, spec_from_yaml

BASE = {"h_x": 1, "D": 2, "t_max": 0.1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"jumps": {"decay": -1}}, "jumps.decay"),
        ({"jumps": {"decoy": 1}}, "decay"),
        ({"jumps": {"decay": 1}, "method": "full"}, "full cannot be used for this run"),
        ({"jumps": {"decay": 1}, "method": "variational"}, "Use ntu"),
        ({"until": "steady"}, "only a run with jumps"),
        ({"disorder": {"h_z": {"value": [0, 1], "weight": [0.5, 0.6]}}}, "add up"),
        ({"disorder": {"h_z": {"value": [0, 1], "weight": [1]}}}, "weight"),
        ({"disorder": {"Z": [0, 1]}}, "Name one of h_x"),
        ({"correlators": {"ZZ": 0}}, "correlators.ZZ"),
        ({"correlators": {"ZZ": 150, "XX": 150}}, "add up to 300"),
        ({"method": "vtnr"}, "it computes thermal states only"),
    ],
    ids=str,
)
def test_a_refusal_names_the_cause(keys, words):
    with pytest.raises(ipepsrun.SpecError, match=words):
        load_plan(BASE | keys)


def test_a_thermal_run_refuses_disorder_for_its_annealed_average():
    with pytest.raises(ipepsrun.SpecError, match="annealed"):
        load_plan({"beta_max": 1, "disorder": {"h_z": [-1, 1]}})


def test_rates_and_the_strength_are_swept_but_the_random_values_are_not():
    keys = {
        "jumps": {"decay": [1, 2]},
        "disorder": {"h_z": [-1, 1]},
        "disorder_strength": [1, 2, 3],
    }
    plan = load_plan(BASE | keys)
    assert plan.swept_keys == ("jumps.decay", "disorder_strength")
    for point in plan.points:
        assert spec_from_yaml(point.spec.to_yaml()) == point.spec
