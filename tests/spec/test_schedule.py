"""Where the steps of a run end, and which are measured."""

import pytest

from ipepsrun._spec import Schedule


def steps(schedule, after=0):
    return [schedule.step(n) for n in range(after + 1, schedule.last_step + 1)]


def measured(schedule):
    return [n for n in range(schedule.last_step + 1) if schedule.is_measured(n)]


def test_rounding_adds_no_step(spec_of):
    schedule = Schedule(spec_of("D: 1\ndtau: 0.1\nt_max: 0.3"))
    assert steps(schedule) == [(0, 0.1, 0.1), (0.1, 0.1, 0.2), (0.2, 0.1, 0.3)]


def test_a_shorter_step_lands_on_the_end(spec_of):
    schedule = Schedule(spec_of("D: 1\ndtau: 0.1\nt_max: 0.25"))
    assert steps(schedule) == [(0, 0.1, 0.1), (0.1, 0.1, 0.2), (0.2, 0.05, 0.25)]


@pytest.mark.parametrize(("end", "count"), [(0, 0), (1e-12, 1), (0.07, 7), (100_000, 10**7)])
def test_the_number_of_steps(spec_of, end, count):
    assert Schedule(spec_of(f"D: 1\nt_max: {end}")).last_step == count


@pytest.mark.parametrize("step", ["dtau: 0.05", "dbeta: 0.1"])
def test_beta_advances_by_twice_dtau(spec_of, step):
    schedule = Schedule(spec_of(f"D: 1\nbeta_max: 0.3\n{step}", kind="thermal"))
    assert [end for _, _, end in steps(schedule)] == [0.1, 0.2, 0.3]


def test_a_continuation_takes_the_steps_of_an_unbroken_run(spec_of):
    spec = spec_of("D: 1\ndtau: 0.07\nt_max: 1")
    unbroken = steps(Schedule(spec))
    assert steps(Schedule(spec, 4, unbroken[3][2]), after=4) == unbroken[4:]


def test_a_continuation_off_the_grid_starts_from_where_it_is(spec_of):
    schedule = Schedule(spec_of("D: 1\ndtau: 0.1\nt_max: 0.5"), 3, 0.25)
    assert [end for _, _, end in steps(schedule, after=3)] == [0.35, 0.45, 0.5]


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("measure_every: 4", [0, 4, 8, 10]),
        ("measure_at: [0.7, 0.3, 5]", [0, 3, 7, 10]),
        ("measure_at: 0.3", [0, 3, 10]),
        ("measure_at: {from: 0.2, to: 0.6, step: 0.2}", [0, 2, 4, 6, 10]),
        ("measure_at: [0.3]\nmeasure_every: 5", [0, 3, 5, 10]),
    ],
)
def test_the_first_and_last_rows_are_always_measured(spec_of, text, rows):
    assert measured(Schedule(spec_of(f"D: 1\ndtau: 0.1\nt_max: 1\n{text}"))) == rows
