"""A bad spec is refused with the file, the line, the key and the remedy."""

import tracemalloc

import pytest

from ipepsrun._spec import SpecError, check_resources, load_plan, plan_from_yaml

BASE = "D: 2\nt_max: 0.1\n"
BAD_VALUES = [
    ("chii", "3", "Did you mean chi?"),
    ("metod", "ntu", "Did you mean method?"),
    ("h_x", "2,5", "Write 2.5 for one number, or [2, 5] for a list"),
    ("h_x", "[0,5, 1]", "Write 0.5 for one number"),
    ("h_x", "{from: 1,5, to: 2, step: 1}", "Write 1.5 for one number"),
    ("chi", "8,12", "a list in brackets"),
    ("h_x", "yes", "Write a finite number"),
    ("h_x", "true", "Write a finite number"),
    ("h_x", ".nan", "Write a finite number"),
    ("h_x", "-.inf", "Write a finite number"),
    ("h_x", "1e999", "too large"),
    ("h_x", "1:30", "Write a finite number"),
    ("h_x", "0x10", "Write a finite number"),
    ("h_x", "2*3.04", "Formulas are not evaluated"),
    ("h_x", "1/3", "Formulas are not evaluated"),
    ("h_x", "n/a", "Write a finite number"),
    ("h_x", "", "an empty value"),
    ("lattice", "", "has no value. The choices are square"),
    ("h_x", "[]", "at least one value"),
    ("h_x", "[1, 1.0]", "listed twice"),
    ("h_x", "[1", "close every bracket"),
    ("h_x", "*nowhere", "refers to nothing"),
    ("h_x", "{from: 0, to: 1, step: 0.3}", "End it at 0.9 or 1.2"),
    ("h_x", "{from: 1, to: 0, step: 0.5}", "Give a negative step"),
    ("h_x", "{from: 0, to: 1}", "lacks `step`"),
    ("h_x", "{t: [0, 1], value: [1]}", "one value for each time"),
    ("h_x", "{t: [1, 1], value: [1, 2]}", "strictly rising"),
    ("chi", "0", "at least 1"),
    ("chi", "2.5", "Write 2 or 3"),
    ("dtau", "0", "above 0"),
    ("dtau", "-0.01", "above 0"),
    ("tolerance", "{t: [0], value: [1]}", "only a coupling can follow a ramp"),
    ("order", "3", "2 or 4"),
    ("pinv_tol", "1", "below 1"),
    ("method", "variatonal", "Did you mean variational?"),
    ("initial", "up", "The choices are +x"),
    ("initial", "{theta: 90}", "radians"),
    ("initial", "{phi: 1}", "theta is missing"),
    ("beta_max", "1", "a key of thermal runs, and this is a quench run. Remove it."),
    ("J_z", "1", "set model to xxz"),
    ("measure_at", "[-0.055]", "at least 0"),
]


@pytest.mark.parametrize(("key", "value", "remedy"), BAD_VALUES)
def test_a_bad_value_is_named_in_a_file_and_in_an_override(refusal, key, value, remedy):
    in_file = refusal(f"{BASE}{key}: {value}\n")[0]
    assert in_file.startswith(f"run.yaml, line 3: {key}")
    assert remedy in in_file
    in_override = refusal(BASE, f"{key}={value}")[0]
    assert in_override.startswith("--set: ")
    assert remedy in in_override


@pytest.mark.parametrize(
    ("text", "start", "remedy"),
    [
        ("D: 3", "line 3: D", "given twice, first on line 1"),
        ("dt: 0.1\ndτ: 0.1", "line 4: dτ", "first as dt on line 3"),
        ("\th_x: 2", "line 3: h_x", "Indent with spaces"),
        ("initial:\n\ttheta: 1", "line 4: theta", "Indent with spaces"),
        ("h_x = 2", "line 3: h_x", "Put a colon and a space"),
        ("h_x:2", "line 3: h_x", "Put a colon and a space"),
        ("h_xx: &h 1\nh_z: *h", "line 3: h_xx", "Did you mean h_x?"),
        ("output: [a, b]", "line 3: output", "cannot be swept"),
        ("// the field\nh_x: 2", "line 3", "a comment starts with #"),
        ("---\nD: 3", "line 4", "a second document"),
        ("initial: neel\nansatz: single_site", "line 4: ansatz", "the two sublattices"),
        ("model: xxz\nJ_xy: [0, 1]\nansatz: single_site", "line 5: ansatz", "do not commute"),
        ("model: custom\nterms: {XZ: 1}\nansatz: single_site", "line 5: ansatz", "exchanged"),
        ("model: custom\nterms: {ZZ: 1, XYZ: 1}", "line 4: terms.XYZ", "two for a bond"),
    ],
)
def test_a_slip_gives_one_line(refusal, text, start, remedy):
    (line,) = refusal(BASE + text)
    assert line.startswith(f"run.yaml, {start}: ")
    assert remedy in line


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("t_max: 1", "Remove it"),
        ("initial: +x", "Remove it"),
        ("order: 4", "quenches only"),
        ("h_x: {t: [0, 1], value: [1, 2]}", "cannot follow a ramp"),
        ("model: custom\nterms: {X: {t: [0, 1], value: [1, 2]}}", "cannot follow a ramp"),
        ("dtau: 0.1\ndbeta: 0.2", "given twice"),
    ],
)
def test_a_thermal_run_refuses_what_it_cannot_use(refusal, text, remedy):
    (line,) = refusal(f"D: 2\nbeta_max: 1\n{text}", kind="thermal")
    assert remedy in line


def test_the_kind_must_agree_with_the_command(refusal):
    (line,) = refusal("kind: thermal\nD: 2\nbeta_max: 1")
    assert line.startswith("run.yaml, line 1: kind: ")
    assert "Run `ipepsrun thermal`" in line


def test_all_problems_come_at_once_in_the_order_of_their_lines(refusal):
    text = "D: 0\nchii: 3\n\th_x: yes\ninitial: {phi: 1}\ndtau: 0,01\nbeta_max: 1\nd: 2"
    assert [line.split(": ")[:2] for line in refusal(text, "J=no", "oops")] == [
        ["run.yaml, line 1", "D"],
        ["run.yaml, line 2", "chii"],
        ["run.yaml, line 3", "h_x"],
        ["run.yaml, line 3", "h_x"],
        ["run.yaml, line 4", "initial"],
        ["run.yaml, line 5", "dtau"],
        ["run.yaml, line 6", "beta_max"],
        ["run.yaml, line 7", "d"],
        ["--set", "oops"],
        ["--set", "J"],
    ]


def test_an_override_given_twice_is_refused(refusal):
    assert refusal(BASE, "hx=1", "h_x=2") == [
        "--set: h_x: is given twice, first as hx. Remove one of the two."
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "the spec is empty"),
        (b"# only a comment\n", "the spec is empty"),
        (b"- D: 2\n", "`key: value` lines"),
        (b"\x89HDF\r\n\x1a\n", "use `ipepsrun resume`"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_file_that_is_no_spec_is_refused_by_name(refusal, content, cause):
    (line,) = refusal(content)
    assert line.startswith("run.yaml")
    assert cause in line


def test_a_missing_file_is_refused_by_name(tmp_path):
    with pytest.raises(SpecError, match=r"absent\.yaml: cannot be read"):
        load_plan(tmp_path / "absent.yaml", "quench")


def test_yaml_builds_no_objects(refusal, tmp_path):
    folder = tmp_path / "made"
    lines = refusal(f"{BASE}h_x: !!python/object/apply:os.mkdir ['{folder}']")
    assert "is not allowed" in lines[0]
    assert not folder.exists()


def _bomb(template):
    levels = (f"_{n}: &n{n} " + template % ", ".join([f"*n{n - 1}"] * 9) for n in range(1, 12))
    return "_0: &n0 {h_x: 1}\n" + "\n".join(levels)


LIMITS = {
    "size": ("#" * 1_000_001, "larger than 1 MB"),
    "aliases": (_bomb("[%s]"), "once its aliases are written out"),
    "merges": (_bomb("{<<: [%s]}"), "once its aliases are written out"),
    "nesting": ("h_x: " + "[" * 20 + "]" * 20, "levels deep"),
    "endless nesting": ("h_x: " + "[" * 200_000, "levels deep"),
    "a cycle": ("h_x: &a [*a]", "refers to nothing"),
    "a range": ("h_x: {from: 0, to: 1, step: 1e-12}", "the limit is 100,000"),
    "a product": ("J: &r {from: 1, to: 50, step: 1}\nh_x: *r\nh_z: *r", "125,000 points"),
    "steps": ("dtau: [0.01, 1e-9]", "the limit is 10 million"),
    "chi": ("chi: [8, 1000000]", "Lower chi"),
    "an absurd chi": ("chi: 1e300", "Lower chi"),
}


@pytest.mark.parametrize(("text", "cause"), LIMITS.values(), ids=LIMITS)
def test_a_limit_is_refused_before_any_large_allocation(refusal, text, cause):
    tracemalloc.start()
    try:
        (line,) = refusal(BASE + text)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert cause in line
    assert peak < 10e6


def test_the_limits_themselves_are_allowed(load):
    assert len(load(BASE + "h_x: {from: 1, to: 100000, step: 1}").points) == 100_000
    assert load(BASE + "dtau: 1e-8").points[0].spec.dtau == 1e-8


def test_memory_is_checked_only_where_a_run_starts(refusal):
    text = "D: 500\nt_max: 1"
    (line,) = refusal(text)
    assert line.startswith("run.yaml, line 1: D: D = 500 needs about")
    assert load_plan({"D": 500, "t_max": 1}, runs_here=False).points[0].spec.D == 500
    with pytest.raises(SpecError, match="Lower D"):
        check_resources(plan_from_yaml(text).points[0].spec)
