"""Numbers at the edge of double precision are refused by name, or else they work."""

from contextlib import suppress

import pytest

import ipepsrun
from ipepsrun._spec import KEYS
from ipepsrun._wording import size
from tests.spec.test_advice import BASES


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("h_x: {amplitude: 1, period: 1e-320}", "h_x", "Give a longer period"),
        ("h_x: {amplitude: 1, period: [1, 1e-320]}", "h_x", "Give a longer period"),
        ("h_x: {t: [0, 1e-320], value: [1, 2]}", "h_x", "too steep"),
        ("h_x: 1e16", "h_x", "Check the units"),
        ("h_x: 1e160", "h_x", "too large"),
        ("J: 1e-100", "J", "at least 1e-70"),
        ("J: [1, 1e-100]", "J", "at least 1e-70"),
        ("jumps: {decay: 1e-320}", "jumps.decay", "too small"),
        ("disorder: {h_z: [0, 1]}\ndisorder_strength: 1e20", "disorder.h_z", "Check the units"),
    ],
)
def test_an_extreme_size_is_refused_under_its_key(refusal, text, key, words):
    (line,) = refusal(f"t_max: 1\n{text}")
    assert line.startswith(f"run.yaml, line 2: {key}: ")
    assert words in line


def test_a_field_may_be_far_weaker_than_the_rest(spec_of):
    assert spec_of("t_max: 1\nh_z: 1e-200").h_z == 1e-200


@pytest.mark.parametrize("unit", [1e-70, 1e70])
def test_the_extreme_units_choose_the_same_ansatz(spec_of, unit):
    text = f"model: xxz\nJ_z: {unit}\nt_max: {1 / unit}\nJ_xy: "
    assert spec_of(f"{text}0").ansatz == "single_site"
    assert spec_of(f"{text}{unit}").ansatz == "checkerboard"


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bond", [2, None])
@pytest.mark.parametrize("kind", BASES)
def test_any_size_of_any_key_is_estimated_or_refused(kind, bond):
    shown = []
    for key in KEYS:
        for value in 1e-320, 1e-200, 1e200:
            with suppress(ipepsrun.SpecError):
                shown.append(size(ipepsrun.estimate(BASES[kind] | {"D": bond, key: value}).memory))
    assert len(shown) > 20
    assert max(map(len, shown)) < 20
