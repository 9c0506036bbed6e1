"""Any text is a valid spec or a clean refusal, and a resolved spec reads back equal."""

import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from ipepsrun._core.operators.product_state import NAMED_STATES
from ipepsrun._spec import KEYS, Schedule, SpecError, load_plan, plan_from_yaml, spec_from_yaml

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)

WORDS = st.sampled_from(
    [
        *("0", "1", "2", "4", "-1", "0.1", "1e300", "5e-324", "2,5", ".nan", "yes", "~", "''"),
        *("ntu", "single_site", "xxz", "custom", "neel", "thermal", "&a 1", "*a", "!!set", "{}"),
        *("chain", "honeycomb", "3/2", "{amplitude: 1, period: [1, 2]}", "{until: 1, value: 1}"),
        *("kagome", "triangular", "stripe", "AB/CD", "3x3", "AAB", "'ZZ@(0,1)'", "ZZ@(1,1)"),
    ]
)
INNER_KEYS = st.sampled_from(
    [
        *("from", "to", "step", "t", "value", "theta", "phi", "X", "ZZ", "<<"),
        *("until", "mean", "amplitude", "period", "ZZ@4", "Z^2@A"),
        *("A", "C", "decay@C", "'ZZ@(0,1)'", "ZZ@B(1,1)"),
    ]
)
VALUES = st.recursive(
    WORDS,
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]")
        | st.lists(st.tuples(INNER_KEYS, inner).map(": ".join), max_size=3).map(
            lambda items: f"{{{', '.join(items)}}}"
        )
    ),
    max_leaves=6,
)
ENTRIES = st.lists(st.tuples(st.sampled_from([*KEYS, "<<", "terms.X"]), VALUES), max_size=3)
PUNCTUATION = st.text("Dt_ :-,.[]{}&*!|>?%@#'\"\\\t\r\n01<χ−", max_size=30)


def assert_valid_or_refused(load, content, *overrides):
    try:
        plan = load(content, *overrides)
    except SpecError as error:
        lines = str(error).splitlines()
        assert lines
        assert all(line.isprintable() for line in lines)
        assert all("run.yaml" in line or line.startswith(("--set", "Stopped")) for line in lines)
    else:
        spec = plan.points[-1].spec
        assert spec.process().start.state.bond_dimension == 1
        assert Schedule(spec).last_step <= 10_000_001
        assert spec_from_yaml(spec.to_yaml()) == spec


@seeded
@given(st.binary() | st.text() | PUNCTUATION | PUNCTUATION.map("D: 2\nt_max: 1\nh_x: ".__add__))
def test_any_text_is_a_spec_or_a_refusal(load, content):
    assert_valid_or_refused(load, content)


@pytest.mark.slow
@seeded
@given(ENTRIES)
def test_any_values_under_known_keys_are_a_spec_or_a_refusal(load, entries):
    base = "<<: {D: 2, t_max: 1}\n"
    assert_valid_or_refused(load, base + "\n".join(map(": ".join, entries)))
    assert_valid_or_refused(load, base, *map("=".join, entries))


@pytest.mark.slow
@seeded
@given(st.sampled_from(list(KEYS)) | st.text(max_size=5), st.text() | PUNCTUATION)
def test_any_override_is_a_spec_or_a_refusal(load, key, value):
    assert_valid_or_refused(load, "D: 2\nt_max: 1", f"{key}={value}")


NUMBERS = st.floats(-1e13, 1e13).filter(lambda x: not 0 < abs(x) < 1e-60)
RAMPS = st.dictionaries(NUMBERS, NUMBERS, min_size=1, max_size=3).map(
    lambda knots: {"t": sorted(knots), "value": list(knots.values())}
)
DRIVES = st.fixed_dictionaries({"amplitude": NUMBERS, "period": st.floats(1e-3, 10)})
ANGLES = st.fixed_dictionaries({"theta": st.floats(0, 3.2), "phi": st.floats(-6, 6)})


def or_list(values):
    return values | st.lists(values, min_size=1, max_size=2, unique_by=_identity)


def _identity(value):
    return value if isinstance(value, int | float | str) else "mapping"


def specs(kind):
    coupling = or_list(NUMBERS | RAMPS | DRIVES if kind == "quench" else NUMBERS)
    terms = st.dictionaries(
        st.from_regex(r"[XYZ](\^[2-4])?(@[AB])?|[XYZ]{2}(@([AB1-4]|row|column))?", fullmatch=True),
        coupling,
        min_size=1,
        max_size=3,
    )
    models = st.one_of(
        st.fixed_dictionaries({"J": coupling, "h_x": coupling}),
        st.fixed_dictionaries({"model": st.just("xxz"), "J_xy": coupling, "h_z": coupling}),
        st.fixed_dictionaries({"model": st.just("custom"), "terms": terms}),
    )
    step, end = or_list(st.floats(1e-4, 1)), or_list(st.just(0.0) | st.floats(1e-250, 10))
    own = {
        "quench": {
            "t_max": end,
            "dtau": step,
            "initial": or_list(st.sampled_from(list(NAMED_STATES)) | ANGLES),
        },
        "thermal": {"beta_max": end, "dbeta": step},
    }
    numerics = st.fixed_dictionaries(
        {"D": or_list(st.integers(1, 3)), **own[kind]},
        optional={
            "chi": or_list(st.integers(1, 20)),
            "ctm_tol": st.floats(1e-300, 1),
            "output": st.text(st.characters(categories=["L", "N", "P"]), min_size=1),
        },
    )
    return st.builds(dict.__or__, models, numerics)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["quench", "thermal"])
@settings(seeded, max_examples=60)
@given(data=st.data())
def test_a_resolved_spec_reads_back_equal(kind, data):
    plan = load_plan(data.draw(specs(kind)))
    assert plan_from_yaml(plan.to_yaml()) == plan
    spec = plan.points[-1].spec
    assert spec_from_yaml(spec.to_yaml()) == spec
    assert yaml.safe_load(spec.to_yaml()) == spec.to_dict()
