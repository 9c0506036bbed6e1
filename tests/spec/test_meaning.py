"""What the keys of a spec ask of the numerical core."""

from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from ipepsrun._core.geometry.unit_cell import CHECKERBOARD
from ipepsrun._core.methods import Variational
from ipepsrun._core.operators.couplings import value_at
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._spec import SpecError, amend, check_continuation, load_plan, spec_from_yaml, template
from tests.core.processes import settings
from tests.exact.spins import PAULI

BASE = "D: 2\nt_max: 1\n"


def coefficients(spec, time=0.0):
    return {term.name: value_at(term.coupling, time) for term in spec.process().model.terms}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", {"ZZ": -1}),
        ("J: 2\nh_x: 3\nh_y: 4\nh_z: 5", {"ZZ": -2, "X": -3, "Y": -4, "Z": -5}),
        ("model: xxz\nJ_z: 2\nh_x: 3", {"XX": 0.25, "YY": 0.25, "ZZ": 0.5, "X": -1.5}),
        ("h_stag: 0.5", {"ZZ": -1, "Z@even": -0.5, "Z@odd": 0.5}),
        ("model: xxz\nspin: 3/2\nJ_xy: 0\nh_x: 2", {"ZZ": 2.25, "X": -3}),
        (
            "model: custom\nterms: {z²: 1, X**2 @a: 2, xy@Row: 3}",
            {"Z^2": 1, "X^2@A": 2, "XY@row": 3},
        ),
        ("h_x: {mean: 2, amplitude: 1.5, period: 0.3}", {"ZZ": -1, "X": -3.5}),
        ("model: custom\nterms: {xz: 1, Y: -2}", {"XZ": 1, "Y": -2}),
    ],
)
def test_models(spec_of, text, expected):
    assert coefficients(spec_of(BASE + text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        "h_x: {t: [0, 0.8], value: [6, 2]}",
        "model: xxz\nh_x: {t: [0, 0.8], value: [12, 4]}",
        "model: custom\nterms: {X: {t: [0, 0.8], value: [-6, -2]}}",
    ],
)
def test_a_ramp_is_linear_and_keeps_its_end_values(spec_of, text):
    spec = spec_of(BASE + text)
    assert [coefficients(spec, t)["X"] for t in (0, 0.4, 0.8, 1)] == [-6, -4, -2, -2]


@pytest.mark.parametrize(
    ("initial", "a", "b"),
    [
        ("+x", (1, 0, 0), (1, 0, 0)),
        ("-x", (-1, 0, 0), (-1, 0, 0)),
        ("+y", (0, 1, 0), (0, 1, 0)),
        ("-y", (0, -1, 0), (0, -1, 0)),
        ("z", (0, 0, 1), (0, 0, 1)),
        ("-z", (0, 0, -1), (0, 0, -1)),
        ("neel", (0, 0, 1), (0, 0, -1)),
        ("{θ: 0.6435011087932844, φ: 1.5707963267948966}", (0, 0.6, 0.8), (0, 0.6, 0.8)),
    ],
)
def test_initial_states_point_where_they_say(spec_of, initial, a, b):
    spinors = spec_of(f"{BASE}initial: {initial}").process().start.state.on(CHECKERBOARD).sites
    spins = [[np.vdot(s, pauli @ s.ravel()) for pauli in PAULI.values()] for s in spinors]
    np.testing.assert_allclose(spins, [a, b], atol=1e-15)


def test_defaults_are_those_of_the_core(spec_of):
    spec = spec_of(BASE)
    assert spec.settings() == Settings(D=2)
    assert (spec.dtau, spec.initial, spec.measure_every) == (0.01, "+x", 1)
    assert spec.output == Path("run.h5")


@pytest.mark.parametrize(
    "field", fields(Settings) + fields(Variational), ids=lambda field: field.name
)
def test_every_setting_is_a_key(spec_of, field):
    named = {"method": "ntu", "ansatz": "single_site", "order": 4, "correlators": {"ZZ": 3}}
    named |= {"observables": "[site_entropy]"}
    value = named.get(field.name, 7 if field.type in (int, int | None) else 0.125)
    found = spec_of(BASE, f"{field.name}={value}").settings()
    if field.name == "observables":
        assert [observable.name for observable in found.observables] == ["site_entropy"]
    elif field in fields(Settings):
        assert found == settings(**{"D": 2, field.name: value})
    else:
        assert found.method == replace(Variational(), **{field.name: value})


@pytest.mark.parametrize("kind", ["quench", "thermal"])
def test_a_template_is_one_run_of_its_kind(spec_of, kind):
    assert template(kind).isascii()
    assert spec_of(template(kind), kind=kind).kind == kind


def test_a_mapping_from_python_reads_like_a_file(load):
    plan = load_plan({"D": np.int64(2), "hx": np.linspace(0, 1, 3), "beta_max": 1})
    assert plan.choices == load("D: 2\nh_x: [0, 0.5, 1]\nbeta_max: 1", kind="thermal").choices


@pytest.mark.parametrize("name", ["caf\udce9.h5", "two\nlines.h5"])
def test_any_file_name_can_be_stored(spec_of, name):
    spec = spec_of(BASE)
    stored = spec_from_yaml(spec.with_output(Path(name)).to_yaml())
    assert stored.with_output(spec.output) == spec


def test_a_continuation_may_change_the_numerics(spec_of):
    changes = ["t_max=2", "D=3", "χ=12", "dt=0.02", "method=ntu", "tolerance=0.1"]
    old = spec_of(BASE + "h_x: 2")
    assert amend(old, changes) == spec_of(BASE + "h_x: 2", *changes)


@pytest.mark.parametrize(
    "change", ["h_x=3", "initial=-z", "spin=1", "lattice=chain", "h_stag=1", "ansatz=single_site"]
)
def test_a_continuation_keeps_its_physics_and_ansatz(spec_of, change):
    old, key = spec_of(BASE + "h_x: 2"), change.partition("=")[0]
    with pytest.raises(SpecError, match=f"--set: {key}: .* cannot change"):
        amend(old, [change])
    with pytest.raises(SpecError, match=f"{key}: .* cannot change"):
        check_continuation(old, spec_of(BASE + "h_x: 2", change))


def test_a_continuation_cannot_become_a_sweep(spec_of):
    with pytest.raises(SpecError, match="cannot become a sweep"):
        amend(spec_of(BASE), ["D=[2, 3]"])
