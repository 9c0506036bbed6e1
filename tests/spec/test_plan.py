"""The points of a sweep, and the names of their files."""

from pathlib import Path

import pytest

BASE = "D: 2\nt_max: 1\n"


def test_every_combination_is_a_point_named_by_its_values(load):
    plan = load("D: [2, 3]\nh_x: [0.5, -1]\nt_max: 1")
    assert [(p.spec.output, p.spec.h_x, p.spec.D) for p in plan.points] == [
        (Path("run/h_x=0.5_D=2.h5"), 0.5, 2),
        (Path("run/h_x=0.5_D=3.h5"), 0.5, 3),
        (Path("run/h_x=-1.0_D=2.h5"), -1, 2),
        (Path("run/h_x=-1.0_D=3.h5"), -1, 3),
    ]


@pytest.mark.parametrize(
    ("key", "typed", "values"),
    [
        ("h_x", "{from: 0.1, to: 0.4, step: 0.1}", [0.1, 0.2, 0.3, 0.4]),
        ("h_x", "{from: 1, to: -1, step: -1}", [1, 0, -1]),
        ("h_x", "[1,2,3]", [1, 2, 3]),
        ("h_x", "[0.5,1.5]", [0.5, 1.5]),
        ("h_x", "[2]", [2]),
        ("chi", "{from: 4, to: 6}", [4, 5, 6]),
        ("chi", "[4,8]", [4, 8]),
        ("method", "[NTU, full]", ["ntu", "full"]),
    ],
)
def test_lists_and_ranges(load, key, typed, values):
    plan = load(f"{BASE}{key}: {typed}")
    assert plan.is_sweep
    assert [point.values for point in plan.points] == [{key: value} for value in values]


def test_one_term_or_angle_can_be_swept(load):
    plan = load(BASE + "model: custom\nterms: {ZZ: -1, X: [1, 2]}\ninitial: {theta: [0.5]}")
    point = plan.points[1]
    assert point.name == "terms.X=2.0_initial.theta=0.5.h5"
    assert (point.spec.terms, point.spec.initial.theta) == ({"ZZ": -1, "X": 2}, 0.5)


def test_a_name_depends_on_neither_spelling_nor_order_nor_other_values(load):
    first = load("D: [2]\nh_x: [0.01]\nt_max: 1").points[0].name
    assert load("hx: [5, 1E-2]\nd: [2.0]\nt_max: 3").points[1].name == first


def test_close_values_and_ramps_get_files_of_their_own_inside_the_folder(load):
    ramps = "{t: [0, 1], value: [6, 2]}, {t: [0, 2], value: [6, 2]}"
    long = "[-1.2345678901234567e-100]"
    text = f"h_x: [0.1, 0.10000000000000002, {ramps}]\nJ: &v {long}\nh_y: *v\nh_z: *v\n"
    text += "initial: [+x, -x, {theta: 1}]\nmethod: [variational]\nansatz: [checkerboard]\n"
    paths = [point.spec.output for point in load(BASE + text + "output: out").points]
    assert len({str(path).lower() for path in paths}) == 12
    assert {path.parent for path in paths} == {Path("out")}
    assert max(len(path.name) for path in paths) < 160


@pytest.mark.parametrize("key", ["initial", "method", "h_x", "model"])
def test_no_text_of_the_user_enters_a_name(refusal, key):
    assert f"line 3: {key}: '../up' is not" in refusal(f"{BASE}{key}: ['../up']")[0]
