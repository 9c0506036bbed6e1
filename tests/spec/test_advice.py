"""Advice can be followed, and one slip is one fault."""

import re

import pytest

from ipepsrun._spec import KEYS, SpecError, load_plan
from ipepsrun._spec.names import _MEANT

BASES = {"quench": {"t_max": 1}, "thermal": {"beta_max": 1}, "ground": {"kind": "ground"}}


def faults(keys, kind):
    try:
        load_plan(keys, kind, runs_here=False)
    except SpecError as error:
        return str(error)
    return ""


@pytest.mark.parametrize("kind", BASES)
@pytest.mark.parametrize("model", ["ising", "xxz"])
def test_a_suggested_key_is_one_that_the_spec_can_take(kind, model):
    base, suggested = BASES[kind] | {"model": model}, set()
    for typed in *_MEANT, *(f"{key}q" for key in KEYS), "t_min":
        if typed not in KEYS:
            suggested |= set(re.findall(r"Did you mean (\w+)\?", faults(base | {typed: 1}, kind)))
    assert len(suggested) > 15
    assert suggested.isdisjoint(base)
    for key in suggested:
        assert "is a key of" not in faults(base | {key: 1}, kind)


@pytest.mark.parametrize("typed", ["t_min", "T", "temprature", "kT", "final_temperature"])
@pytest.mark.parametrize("kind", ["thermal", None])
def test_a_temperature_leads_to_its_key(refusal, typed, kind):
    (line,) = refusal(f"{typed}: 0.5", kind=kind)
    assert "Did you mean T_min? A thermal run cools from T = ∞ to T_min" in line


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("model: custom\nterms: {SzSz: 1}", "terms.SzSz: unknown key"),
        ("model: custom\nterm: {ZZ: 1}", "Did you mean terms?"),
        ("modell: xxz\nJ_z: 2", "Did you mean model?"),
        ("initial: {thetta: 1}", "Did you mean theta?"),
        ("h_x: {amplitude: 1, perod: 2}", "Did you mean period?"),
        ("h_x: {from: 0, to: 1, stepp: 0.5}", "Did you mean step?"),
        ("jumps: {dephase: 1}\nuntil: steady", "Did you mean dephasing?"),
        ("t_end: 2", "which is given on line 1"),
        ("temperature: 2", "this is a quench run. Remove it."),
        ("measure_at: {T: [1, 2]}", "T is the temperature of a thermal run, and this is a quench"),
        ("measure_at: {t: [1, 2]}", "takes a plain list or a range"),
        ("T_min: 2", "is a key of thermal runs, and this is a quench run. Remove it"),
        ("D: 0.5", "Give a whole number of at least 1"),
        ("order: 2.5", "Give 2 or 4"),
        ("D: 2\nglobal_chi: 1e160", "Lower global_chi"),
    ],
)
def test_one_slip_is_one_fault(refusal, text, words):
    (line,) = refusal(f"t_max: 1\n{text}")
    assert words in line


def test_the_end_of_another_kind_is_not_missed_as_well(refusal):
    (line,) = refusal("t_max: 1", kind="thermal")
    assert line.endswith("Use beta_max, or run `ipepsrun quench`.")
