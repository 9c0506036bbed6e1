"""Specs with own operators, bosons, circuits and observables: what is refused, and what is kept."""

import numpy as np
import pytest
from scipy import sparse

from ipepsrun._spec import SpecError, amend, amend_sweep, load_plan, spec_from_yaml

P = "operators: {P: [[0, 1], [0, 0]]}\n"
KICK = "circuit: {kick: {X: 0.3}, couple: {ZZ: -0.785}}\n"


@pytest.mark.parametrize(
    ("text", "key", "words"),
    [
        (P + "terms: {PP: 1, Z: 1}", "terms.PP", "not Hermitian"),
        (
            "operators: {P: [[0, 1], [0, 0]], M: [[0, 0], [1, 0]]}\nterms: {PM: [1, 2], MP: 1}",
            "terms.",
            "not Hermitian",
        ),
        (P + "circuit: {up: {P: 1}}", "circuit.up.P", "not Hermitian"),
        (P + "terms: {Z: 1}\ndisorder: {P: [0, 1]}", "disorder.P", "not Hermitian"),
        (P + "spin: [0.5, 1]", "operators.P", "a site has 3 states"),
        ("operators: {P: [[0, 1], [0]]}", "operators.P", "Make it square"),
        ("operators: {P: [0, 1]}", "operators.P", "not a matrix"),
        ("operators: {P: [[0, 1], [2k, 0]]}", "operators.P", "not a number"),
        ("operators: {X: [[0, 1], [1, 0]]}", "operators.X", "other than S, X, Y and Z"),
        (
            "model: bose_hubbard\nU: 1\nn_max: 1\noperators: {N: [[0, 0], [0, 1]]}",
            "operators.N",
            "defines N itself",
        ),
        ("model: bose_hubbard", "U", "is missing"),
        ("model: bose_hubbard\nU: 1\ninitial: +x", "initial", "only a spin"),
        ("model: bose_hubbard\nU: 1\ninitial: {n: [1, 3]}", "initial", "n = 0 to 2"),
        ("model: bose_hubbard\nU: 1\nobservables: [ZZ]", "observables", "no operator Z"),
        ("terms: {QQ: 1}", "terms.QQ", "no operator Q"),
        ("correlators: {ZQ: 2}", "correlators.ZQ", "no operator Q"),
        ("levels: 3\nterms: {Z: 1}\ninitial: {n: 0}", "levels", "no built-in operators"),
        (P + "levels: 2\nspin: 1\nterms: {P: 0}\ninitial: {n: 0}", "levels", "levels or a spin"),
        (P + "levels: 2\nterms: {P: 0}", "initial", "is missing"),
        ("terms: {Z: 1}\ndisorder: {U: [0, 1]}", "disorder.U", "no operator U"),
        (
            P.replace("P", "K") + "terms: {Z: 1}\ndisorder: {K: [0, 1]}",
            "disorder.K",
            "not Hermitian",
        ),
        (P.replace("P", "J") + "disorder: {J: [0, 1]}", "disorder.J", "Name one of h_x, h_y"),
        ("model: bose_hubbard\nU: 1\ndisorder: {N: [0, 1]}", "disorder.N", "Name one of U, mu."),
        ("model: bose_hubbard\nU: 1\nt: 1", "t", "Did you mean J?"),
        ("terms: {Z: 1j}", "terms.Z", "Give a real number"),
        ("operators: {P: [[0, sqrt(2)], [0, 0]]}", "operators.P", "Formulas are not evaluated"),
        ("operators: {P: {a: 1}}", "operators.P", "not a matrix"),
        ("observables: {ZZ: 1}", "observables", "List them as in"),
        ("observables: ZZ, XX", "observables", "List them as in"),
        ("observables: [energy]", "observables", "a column already"),
        (
            f"observables: {[f'Z^{p}Z^{q}' for p in range(2, 10) for q in range(2, 10)]}",
            "observables",
            "the limit is 50",
        ),
        (
            P + "levels: 2\nterms: {P: 0}\ninitial: {n: 0}\njumps: {decay: 1}",
            "jumps.decay",
            "your `operators`",
        ),
        ("initial: {amplitudes: [0, 1, 0]}", "initial", "3 amplitudes"),
        ("initial: {amplitudes: [0, 0]}", "initial.amplitudes", "all zero"),
        ("initial: {A: +z}", "initial", "sublattice B has no state"),
        ("initial: {n: 1, theta: 1}", "initial", "not both"),
        ("observables: [ZZZ]", "observables", "is not a term"),
        ("observables: [zz]", "observables", "a column already"),
        ("observables: [ZZ@3]\nlattice: chain", "observables", "has no @3"),
        ("circuit: {all: {X: 0.3, ZZ: 1}}", "circuit.all", "must commute"),
        ("circuit: {all: {X: [0, 0.3], Z: 1}}", "circuit.all", "must commute"),
        ("circuit: {swap: {SS: 1}}", "circuit.swap", "itself on neighbouring bonds"),
        ("circuit: {kick: 0.3}", "circuit.kick", "holds no terms"),
        ("circuit:\n- kick: {X: 0.3}\n- couple: {ZZ: 1}", "circuit", "without dashes"),
        ("circuit: {a: [{Z: 0.3}, {ZZ: 1}]}", "circuit.a", "without dashes"),
        (KICK + "dtau: 0.1", "dtau", "its gates are exact"),
        (KICK + "h_x: 1", "h_x", "model circuit takes"),
        (KICK + "measure_at: [0.5]", "measure_at", "counts periods"),
        ("jumps: {decay: {t: [0, 1], value: [1, -1]}}", "jumps.decay", "at least 0"),
        ("jumps: {decay: {mean: 1, amplitude: [0.5, 2], period: 1}}", "jumps.decay", "at least 0"),
    ],
)
def test_what_is_refused(spec_of, text, key, words):
    with pytest.raises(SpecError) as refusal:
        spec_of(f"{text}\nt_max: 1\n")
    assert f": {key}" in str(refusal.value)
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "operators: {W: [[0, -1j], [i, 0]]}\nterms: {WW@row: 1, ss^2: 2}\nobservables: [w@a, SS]",
        "model: bose_hubbard\nU: 3\ninitial: {A: {n: 2}, B: {amplitudes: [1, 0.5-1j, 0]}}",
        "circuit: {z: {ZZ: 1, Z: 1}, a: {X: {t: [0, 3], value: [1, 2]}}}\njumps: {X: 0.1}",
    ],
)
def test_a_stored_spec_reads_back_equal(spec_of, text):
    spec = spec_of(f"{text}\nt_max: 1\n")
    assert spec_from_yaml(spec.to_yaml()).to_yaml() == spec.to_yaml()
    assert spec_from_yaml(spec.to_yaml()).process().model == spec.process().model


def test_a_resumed_run_may_gain_an_observable_but_not_change_its_circuit(spec_of):
    spec = spec_of(f"{KICK}t_max: 1\n")
    assert amend(spec, ["operators.P=[[0, 1], [0, 0]]", "observables=[P]"]).observables == ("P",)
    for change in "circuit.kick.X=0.4", "circuit={couple: {ZZ: -0.785}, kick: {X: 0.3}}":
        with pytest.raises(SpecError, match="cannot change"):
            amend(spec, [change])


@pytest.mark.parametrize("change", ["circuit.kick.X=0.4", "circuit.kick={X: 0.4}"])
def test_setting_a_part_of_a_circuit_keeps_the_order_of_its_layers(spec_of, change):
    circuit = spec_of(f"{KICK}t_max: 1\n", change).circuit
    assert list(circuit.items()) == [("kick", {"X": 0.4}), ("couple", {"ZZ": -0.785})]


def test_a_misspelt_layer_is_refused_and_a_whole_one_is_appended(spec_of, refusal):
    (line,) = refusal(f"{KICK}t_max: 1\n", "circuit.Kick.X=0.4")
    assert "no such layer. Name one of kick, couple" in line
    longer = spec_of(f"{KICK}t_max: 1\n", "circuit.turn={Z: 1}")
    assert list(longer.circuit) == ["kick", "couple", "turn"]


def test_whole_circuits_can_be_swept(load):
    assert len(load("circuit: [{a: {X: 1}}, {a: {Y: 1}}]\nt_max: 1\n").points) == 2


def test_a_resumed_sweep_keeps_the_order_of_its_layers(load):
    plan = load(f"{KICK}t_max: 1\n", "circuit.kick.X=[0.1, 0.2]")
    assert len(amend_sweep(plan, ["circuit.kick.X=[0.1, 0.2, 0.3]"]).points) == 3
    with pytest.raises(SpecError, match=r"started with \[kick, couple\]"):
        amend_sweep(plan, ["circuit={couple: {ZZ: -0.785}, kick: {X: [0.1, 0.2]}}"])


def test_a_resumed_run_may_gain_a_jump_only_if_it_holds_a_density_matrix(load, spec_of):
    later, closed = "jumps.pump={t: [1, 2], value: [0, 1]}", "t_max: 1\n"
    assert "pump" in amend(spec_of(closed, "jumps.decay=1"), [later]).jumps
    with pytest.raises(SpecError, match="started without jumps"):
        amend(spec_of(closed), [later])
    with pytest.raises(SpecError, match="started with jumps"):
        amend(spec_of(closed, later), ["jumps.pump=0"])
    with pytest.raises(SpecError, match="started without jumps"):
        amend_sweep(load(closed, "h_x=[1, 2]"), [later])


@pytest.mark.parametrize("entry", ["-2j", "-2i", "-2J", "-2 I", "-2*I", "-2im", "(0-2j)", "−2i"])
def test_the_imaginary_unit_is_read_as_other_programs_print_it(spec_of, entry):
    assert (
        spec_of(f"operators: {{P: [[0, {entry}], [0, 0]]}}\nt_max: 1").operators["P"][0][1] == -2j
    )


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("form", [np.array, np.matrix, sparse.csr_array, sparse.coo_matrix])
def test_any_matrix_of_python_is_an_operator_and_is_stored(form):
    keys = {"operators": {"P": form([[0, 1j], [2, 0]])}, "observables": np.array(["P", "P"])}
    spec = spec_from_yaml(load_plan(keys | {"t_max": 1}).points[0].spec.to_yaml())
    assert (spec.operators, spec.observables) == ({"P": ((0, 1j), (2, 0))}, ("P",))


def test_the_chemical_potential_may_be_greek(spec_of):
    assert spec_of("model: bose_hubbard\nU: 1\nμ: 2\nt_max: 1").mu == 2


def test_a_circuit_in_a_thermal_run_is_refused_once(refusal):
    (line,) = refusal(f"{KICK}beta_max: 1", kind="thermal")
    assert "circuit: is a key of quench runs" in line


def test_amplitudes_name_a_file_without_brackets_or_spaces(load):
    plan = load("initial: [{amplitudes: [1, 1j]}, {A: +z, B: {amplitudes: [0, 1]}}]\nt_max: 1")
    names = ["initial=amplitudes=1,1j.h5", "initial=A=+z,B=amplitudes=0,1.h5"]
    assert [point.name for point in plan.points] == names
