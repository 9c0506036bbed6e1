"""Spins, lattices, drives and stages, as they are typed and swept."""

import pytest

from ipepsrun._core.operators.couplings import Drive
from ipepsrun._spec import Schedule, SpecError, amend, plan_from_yaml

BASE = "D: 2\nt_max: 1\n"
STAGES = "{until: [0.25, 0.5], value: [0.1, 0.25]}"


def ends(spec, step=0, time=0.0):
    schedule = Schedule(spec, step, time)
    return [schedule.step(n)[2] for n in range(step + 1, schedule.last_step + 1)]


@pytest.mark.parametrize(("typed", "spin"), [("1/2", 0.5), ("½", 0.5), ("1.5", 1.5), ("2", 2)])
def test_a_spin_is_a_fraction_or_a_decimal(spec_of, typed, spin):
    assert spec_of(f"{BASE}spin: {typed}").spin == spin


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("spin: 5/2", "spin: '5/2' is not known. The choices are 1/2, 1, 3/2, 2"),
        ("lattice: hexagonal", "Did you mean honeycomb"),
        ("lattice: chain\nmodel: custom\nterms: {ZZ@3: 1}", "the chain lattice has no @3"),
        ("lattice: honeycomb\nmodel: custom\nterms: [{ZZ@row: 1}]", "has no @row"),
        ("model: custom\nterms: {Z@row: 1}", "terms.Z@row: unknown key"),
        ("lattice: chain\nansatz: single_site", "lacks the symmetry of the square"),
        ("h_stag: [0, 1]\nansatz: single_site", "differ between the two sublattices"),
        ("h_x: {amplitude: 1}", "h_x.period: is missing"),
        ("h_x: {amplitude: [1, 2]}", "h_x.period: is missing"),
        ("h_x: {amplitude: 1, period: 0}", "h_x.period: 0 is out of range"),
        ("h_x: {amplitude: 1, period: 1, t: 2}", "h_x.t: does not belong here"),
        ("dtau: {until: [2, 1], value: [0.1, 0.2]}", "the time 1 follows 2"),
        ("dtau: {until: [1], value: [0.1, 0.2]}", "one value for each time"),
        ("dtau: {until: [0.5, 1], value: [0.1, 1e-9]}", "the limit is 10 million"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(SpecError, match=cause):
        load(BASE + text)


@pytest.mark.parametrize("period", ["1", "[1, 2]"])
def test_a_thermal_run_takes_no_drive(load, period):
    with pytest.raises(SpecError, match=r"h_x: a thermal run .* cannot follow a drive"):
        load(f"D: 2\nbeta_max: 1\nh_x: {{amplitude: 1, period: {period}}}", kind="thermal")


@pytest.mark.parametrize("form", ["h_x: %s", "model: custom\nterms: {X: %s}"])
def test_a_list_in_a_drive_is_a_sweep_over_that_part(load, form):
    plan = load(BASE + form % "{amplitude: 2, period: {from: 1, to: 2, step: 1}}")
    key = "h_x" if "h_x" in form else "terms.X"
    assert [point.name for point in plan.points] == [f"{key}.period={n}.0.h5" for n in (1, 2)]
    spec = plan.points[1].spec
    assert (spec.h_x or spec.terms["X"]) == Drive(0, 2, 2, 0)
    assert plan_from_yaml(plan.to_yaml()) == plan


def test_an_override_changes_one_part_of_a_drive_or_drives_a_constant(spec_of):
    driven = BASE + "h_x: {mean: 3, amplitude: 1, period: 2}"
    assert spec_of(driven, "h_x.period=4").h_x == Drive(3, 1, 4, 0)
    assert spec_of(BASE + "h_x: 3", "h_x.amplitude=1", "h_x.period=2") == spec_of(driven)
    with pytest.raises(SpecError, match=r"h_x: .* cannot change"):
        amend(spec_of(driven), ["h_x.period=4"])


def test_each_stage_has_its_own_steps_and_the_last_goes_on(spec_of):
    spec = spec_of(f"{BASE}dtau: {STAGES}")
    assert ends(spec) == [0.1, 0.2, 0.25, 0.5, 0.75, 1]
    assert ends(spec, 2, 0.2) == [0.25, 0.5, 0.75, 1]
    assert ends(spec, 2, 0.12) == [0.22, 0.25, 0.5, 0.75, 1]


def test_stages_of_dbeta_and_of_dtau_both_last_until_a_beta(spec_of):
    by_dbeta = spec_of(f"D: 2\nbeta_max: 1\ndbeta: {STAGES}", kind="thermal")
    assert by_dbeta.to_dict()["dtau"] == {"until": [0.25, 0.5], "value": [0.05, 0.125]}
    assert ends(by_dbeta) == [0.1, 0.2, 0.25, 0.5, 0.75, 1]


def test_the_end_of_a_stage_is_measured_only_if_asked_for(spec_of):
    schedule = Schedule(spec_of(f"{BASE}dtau: {STAGES}\nmeasure_at: [0.6]"))
    assert [schedule.step(n)[2] for n in range(1, 8) if schedule.is_measured(n)] == [0.6, 1]
