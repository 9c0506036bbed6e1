"""An observable that a run cannot give is refused when its spec is read."""

import pytest

ENDS = {"quench": "t_max: 0.1\n", "thermal": "beta_max: 0.1\n", "ground": ""}


@pytest.mark.parametrize(
    ("kind", "keys", "listed", "words"),
    [
        ("quench", "jumps: {decay: 1}", "loschmidt", "jumps make a mixed one"),
        ("quench", "jumps: {decay: [0, 1]}", "loschmidt", "jumps make a mixed one"),
        ("quench", "disorder: {h_z: [-1, 1]}", "loschmidt", "disorder is a mixed one"),
        ("thermal", "", "loschmidt", "of a quench with its start"),
        ("ground", "", "loschmidt", "of a quench with its start"),
        ("quench", "", "susceptibility", "belongs to a thermal state"),
        ("ground", "", "susceptibility", "belongs to a thermal state"),
        ("thermal", "model: bose_hubbard\nU: 4", "susceptibility", "has no field h_z"),
        ("thermal", "model: rydberg\nV: 4", "susceptibility", "no field h_z"),
        ("thermal", "", "suceptibility", "Did you mean susceptibility?"),
        ("thermal", "", "'S_ZZ(1)'", "is not a structure factor"),
        ("thermal", "", "'S_Z(1,1)'", "is not a structure factor"),
        ("thermal", "", "'S_ZZ(pi,pi)'", "in units of π"),
        ("thermal", "", "'S_ZZ(1/0,1)'", "is not a structure factor"),
        ("thermal", "", "'S_ZQ(1,1)'", "no operator Q"),
        ("thermal", "", "S_ZZ(1,1)", 'quotes: "S_ZZ(1,1)"'),
    ],
)
def test_a_refusal_names_the_key_and_the_reason(refusal, kind, keys, listed, words):
    (line,) = refusal(f"{ENDS[kind]}{keys}\nobservables: [{listed}]", kind=kind)
    assert "observables" in line
    assert words in line
