"""Cells, their letters, and terms beyond nearest neighbours: how they are written and refused."""

import pytest
import yaml

from ipepsrun._spec import (
    SpecError,
    amend,
    amend_sweep,
    layout,
    plan_from_yaml,
    spec_from_yaml,
    tensor_cell,
)

BASE = "D: 2\nt_max: 0.1\n"
DIMERS = 'cell: AB/CD\nterms: {SS: 0.15, "SS@A(1,1)": 0.25, "SS@B(1,-1)": 0.25}\n'
LATER = "{t: [0.1, 0.2], value: [0, 1]}"


@pytest.mark.parametrize(
    ("typed", "name", "tensors"),
    [
        ("AB/CD", "AB/CD", 4),
        ("ab / cd", "AB/CD", 4),
        ("|\n  A B C\n  B C A\n  C A B", "ABC/BCA/CAB", 3),
        ("3x3", "3x3", 9),
        ("3 × 2", "3x2", 6),
        ("8X8", "8x8", 64),
        ("A", "A", 2),
        ("auto", None, 2),
    ],
)
def test_spellings_of_a_cell(spec_of, typed, name, tensors):
    spec = spec_of(f"{BASE}cell: {typed}")
    assert (spec.to_dict()["cell"], tensor_cell(spec).size) == (name, tensors)
    assert spec_from_yaml(spec.to_yaml()).to_dict() == spec.to_dict()


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("ss @ a( +1, −1 )", "SS@A(1,-1)"),
        ("ZZ@(01,-0)", "ZZ@(1,0)"),
        ("zz@Second", "ZZ@second"),
        ("Z@even", "Z@even"),
        ("X@d", "X@D"),
    ],
)
def test_a_suffix_has_one_spelling_in_a_file_and_on_the_command_line(spec_of, typed, name):
    spec = spec_of(f'{BASE}cell: 2x2\nterms: {{"{typed}": 1}}', f"terms.{typed}=2")
    assert spec.terms == {name: 2}
    assert spec_from_yaml(spec.to_yaml()) == spec
    assert yaml.safe_load(spec.to_yaml())["terms"] == {name: 2}


@pytest.mark.parametrize(
    "text",
    [
        "cell: 2x2\ninitial: {d: +z, c: -z, b: x, a: {theta: 1}}\njumps: {decay@C: 1, X@odd: 1}",
        "cell: 2x2\ncircuit: {one: {'ZZ@D(1,1)': 1}}\ndisorder: {Z@C: [-1, 1]}",
        "lattice: kagome\ninitial: {A: +z, B: -z, C: +x}\nobservables: [Z@C, 'ZZ@A(3,-3)']",
        "lattice: honeycomb\nterms: {'ZZ@A(2,1)': 1, XX@third: 1}",
        "lattice: triangular\nJ1: 2\nJ_2: 1\ninitial: stripe\nansatz: cell",
        "model: rydberg\nV: 5\nΩ: {t: [0, 1], value: [0, 1]}\ndetuning: 2\nrange: 3",
    ],
)
def test_what_is_accepted_is_stored_whole(spec_of, text):
    spec = spec_of(BASE + text, "t_max=1")
    assert spec_from_yaml(spec.to_yaml()) == spec
    assert spec.ansatz == "checkerboard"


def test_the_site_n_of_a_cell_is_not_an_occupation(spec_of):
    states = ", ".join(f"{letter}: {{n: 0}}" for letter in "ABCDEFGHIJKLMN")
    spec = spec_of(
        f"{BASE}model: bose_hubbard\nU: 1\ncell: 7x2\ninitial: {{{states}}}", "initial.N.n=2"
    )
    assert spec.to_dict()["initial"]["N"] == {"n": 2}


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        ("cell: AAB", "cell", "Equal letters must have equal neighbours"),
        ("cell: AB/C", "cell", "row 1 has 2 letters, and row 2 has 1"),
        ("cell: BA", "cell", "must begin with A"),
        ("cell: AB CD", "cell", "one row or several"),
        ("cell: 4", "cell", "its size as in 3x3"),
        ("cell: 0x3", "cell", "from 1 to 64"),
        ("cell: 99999x99999", "cell", "from 1 to 64"),
        ("cell: 8x8\nlattice: kagome", "cell", "at least 192 tensors, and the limit is 64"),
        ("cell: 7x7\nh_stag: [0, 1]", "cell", "at least 98 tensors, and the limit is 64"),
        ("terms: {Z@C: 1}", "terms.Z@C", "has no site C. Use A or B, or give a cell"),
        ("terms: {Z@C: {amplitude: [1, 2], period: 1}}", "terms.Z@C", "has no site C"),
        ("cell: [3x3, 2x2]\nterms: {'ZZ@E(1,0)': 1}", "terms.ZZ@E(1,0)", "2x2 has no site E"),
        ("jumps: {decay@C: 1}", "jumps.decay@C", "has no site C"),
        ("jumps: [{decay@C: 1}]", "jumps", "has no site C"),
        ("terms: {X: 1}\ndisorder: {Z@C: [0, 1]}", "disorder.Z@C", "has no site C"),
        ("circuit: {one: {X@C: 1}}", "circuit.one.X@C", "has no site C"),
        ("lattice: kagome\nobservables: [Z@D]", "observables", "Use A, B or C"),
        ("initial: {A: +z, B: +z, C: -z}", "initial.C", "has no site C"),
        ("cell: AB/CD\ninitial: {A: +z, B: +z, D: -z}", "initial", "C has no state"),
        ("lattice: kagome\ninitial: [+x, {A: +z, B: +z}]", "initial", "C has no state"),
        ("cell: 6x6\ninitial: {A: +z}", "initial", "only for its first 26 sites"),
        ("initial: {N: 1}", "initial", "as in {n: 1}"),
        ("cell: 3x3\ninitial: [neel, +x]", "initial", "neel does not fit the cell 3x3"),
        ("cell: AB/BA\ninitial: stripe", "initial", "such as 2x2, or remove cell"),
        ("terms: {'ZZ@(0,0)': 1}", "terms.ZZ@(0,0)", "joins a site to itself"),
        ("terms: {'ZZ@(2,1)': 0}", "terms.ZZ@(2,1)", "beyond third neighbours of the square"),
        ("lattice: honeycomb\nterms: {'ZZ@(2,1)': 1}", "terms.ZZ@(2,1)", "from the site (1,0)"),
        ("terms: {'Z@(1,0)': 1}", "terms.Z@(1,0)", "on a bond"),
        ("lattice: [square, chain]\nterms: {'ZZ@(0,1)': 1}", "terms.ZZ@(0,1)", "runs along x"),
        ("lattice: chain\nobservables: ['ZZ@(0,1)']", "observables", "runs along x"),
        ("observables: ['ZZ@(101,0)']", "observables", "more than 100 steps"),
        ("lattice: triangular\nterms: {ZZ@1: 1}", "terms.ZZ@1", "has no @1"),
        ("terms: {ZZ@A(1,-1): 1, X: 1}", "terms", 'quotes: "ZZ@A(1,-1)"'),
        ("observables: [Z, ZZ@(1, 1)]", "observables", 'quotes: "ZZ@(1,1)"'),
        ("lattice: kagome\ncorrelators: {ZZ: 2}", "correlators.ZZ", "under `observables`"),
        ("model: rydberg", "V", "is missing"),
        ("model: rydberg\nV: 1\nrange: 4", "range", "1, 2 or 3"),
        ("model: rydberg\nV: 1\nΔ: 4", "Δ", "Did you mean detuning?"),
        ("J2: [0, 1]\nansatz: single_site", "ansatz", "one tensor for each site of the cell"),
    ],
)
def test_a_refusal_names_the_place_and_the_remedy(refusal, text, key, words):
    (line,) = refusal(f"D: 2\nt_max: 1\n{text}")
    assert f": {key}: " in line
    assert words in line


def test_vtnr_refuses_second_neighbours(refusal):
    (line,) = refusal("beta_max: 1\nJ2: 1\nmethod: vtnr", kind="thermal")
    assert "method: vtnr has one tensor" in line


def test_a_sweep_over_cells_and_offsets_has_plain_file_names(load):
    plan = load(BASE + DIMERS, "cell=[AB/CD, 4×2]", "terms.SS@B(1,-1)=[0.5]")
    assert [point.name for point in plan.points] == [
        "cell=AB-CD_terms.SS@B(1,-1)=0.5.h5",
        "cell=4x2_terms.SS@B(1,-1)=0.5.h5",
    ]
    assert plan.points[0].values == {"cell": "AB/CD", "terms.SS@B(1,-1)": 0.5}
    assert plan_from_yaml(plan.to_yaml()) == plan


def test_a_long_sweep_is_checked_once_for_each_layout(load, monkeypatch):
    searches, search = [], layout.cell_of
    monkeypatch.setattr(layout, "cell_of", lambda keys: searches.append(1) or search(keys))
    span = "{from: 0, to: 1, step: 0.025}"
    assert len(load(f"{BASE}J2: {span}\nJ3: {span}\nh_x: {span}").points) == 41**3
    assert len(searches) == 4


@pytest.mark.parametrize(
    ("text", "change", "words"),
    [
        ("", f"J2={LATER}", "J2: this takes another cell, of 4 tensors"),
        ("cell: 2x2", f"J2={LATER}", "J2: this changes the pairs"),
        (f"J2: {LATER}", "J2=0", "J2: this takes another cell"),
        (DIMERS, f"terms.ZZ@C(1,1)={LATER}", "terms.ZZ@C(1,1): this changes the pairs"),
        ("lattice: triangular", f"h_stag={LATER}", "h_stag: this takes another cell"),
    ],
)
def test_a_resume_cannot_change_the_tensors_or_the_pairs(load, text, change, words):
    with pytest.raises(SpecError) as single:
        amend(load(BASE + text).points[0].spec, [change, "t_max=0.2"])
    with pytest.raises(SpecError) as swept:
        amend_sweep(load(BASE + text, "D=[2, 3]"), [change, "D=[4, 3]"])
    assert words in str(single.value)
    assert str(swept.value) == str(single.value)


def test_a_resume_may_add_a_term_on_pairs_that_have_one(spec_of):
    changes = [f"terms.ZZ@A(1,1)={LATER}", "cell=2x2", "observables=['ZZ@(3,2)']"]
    assert "ZZ@A(1,1)" in amend(spec_of(BASE + DIMERS), changes).terms
