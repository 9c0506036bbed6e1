"""A run is judged by what its spec gives, and by the memory that it will really take."""

import re
import tracemalloc

import pytest

import ipepsrun
from ipepsrun._core.operators import frame
from ipepsrun._core.processes import ground
from ipepsrun._machine import MemoryLimit, limited_memory
from ipepsrun._spec import Schedule, load_plan
from ipepsrun._sweep.tasks import survey
from tests.small_runs import THERMAL, write_spec

OPEN = {"h_x": 1, "jumps": {"dephasing": 0.1}, "t_max": 0.01}
FROM_THERMAL = OPEN | {"initial": {"from": "start.h5"}}
GROUND = {"kind": "ground", "D": 5}


def within(gigabytes):
    return limited_memory(MemoryLimit(int(gigabytes * 1e9), "a test's limit"))


def thermal_start(bond):
    keys = {"D": bond, "ansatz": "single_site", "beta_max": 0.2, "measure_every": "never"}
    assert ipepsrun.run(THERMAL | keys, "start.h5", mode="force")["D"][-1] == bond


@pytest.mark.slow
def test_an_automatic_run_in_other_units_gives_the_same_rows():
    plain, slow = (
        ipepsrun.run({"J": unit, "h_x": unit, "t_max": 0.1 / unit}, save=False)
        for unit in (1, 1e-7)
    )
    assert slow["x"] == pytest.approx(plain["x"], abs=1e-6)


def test_steps_are_counted_only_if_the_spec_fixes_them(spec_of, refusal):
    text = "J: 1e-6\nt_max: 3e5\n"
    assert Schedule(spec_of(text)).last_step == 15
    assert "steps of the default 0.01" in refusal(f"{text}D: 2")[0]
    assert "Raise dtau" in refusal(f"{text}dtau: 0.01")[0]


def needed(bond):
    """Gigabytes, for spins 2 with jumps."""
    return ipepsrun.estimate(OPEN | {"spin": 2, "D": bond}).memory / 1e9


@pytest.mark.parametrize("bond", [4, 3, 2])
def test_an_automatic_run_starts_from_a_bond_that_fits(bond):
    with within(1.01 * needed(bond)):
        first = load_plan(OPEN | {"spin": 2}).points[0].spec.settings().D
    assert first == bond


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"spin": 2}, "^spec: even D = 2, the smallest .*, needs .* Raise that limit"),
        ({"spin": 2, "D": 3}, "^spec: D: D = 3 needs .* Lower D"),
        ({"chi": 5000}, "^spec: chi: the run's first D = 4 with chi = 5000 needs .* Lower chi"),
    ],
)
def test_a_lack_of_memory_is_laid_on_a_key_that_was_given(keys, words):
    limit = needed(keys.get("D", 2)) * 0.99
    with within(limit), pytest.raises(ipepsrun.SpecError, match=words):
        load_plan(OPEN | keys)


@pytest.mark.slow
def test_a_start_that_is_too_large_is_counted_and_refused_with_one_that_fits(command):
    spec = write_spec(FROM_THERMAL)
    assert "stored start cannot be read yet" in command("quench", spec, "--dry-run").stdout
    thermal_start(5)
    # The first step has been seen to take 0.4 GB, beside the interpreter.
    shown = command("quench", spec, "--dry-run").stdout
    assert 500 <= float(re.search(r"memory: about (\S+) MB", shown)[1]) < 1000
    with within(0.4):
        assert "Make that file again with D: 4" in command("quench", spec, code=2).stderr
        thermal_start(4)
        assert ipepsrun.estimate(spec).memory < 0.4e9


def test_large_sites_with_jumps_are_not_refused_for_a_metric_that_is_never_formed():
    keys = {"model": "bose_hubbard", "U": 3, "n_max": 3, "jumps": {"decay": 1}, "t_max": 1}
    with within(2):
        assert load_plan(keys | {"D": 8}).points


def test_a_sweep_reserves_the_memory_of_the_first_step_for_each_point(here):
    thermal_start(5)
    tasks = survey(load_plan(FROM_THERMAL | {"h_x": [1, 2]})).tasks
    assert [task.memory for task in tasks] == [ipepsrun.estimate(FROM_THERMAL).memory] * 2
    assert tasks[0].memory > 3 * tasks[0].spec.memory_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("ansatz", ["single_site", "checkerboard"])
def test_the_estimate_covers_the_first_step_from_a_stored_start(here, ansatz):
    thermal_start(4)
    keys = FROM_THERMAL | {"D": 3, "ansatz": ansatz, "tolerance": 1}
    tracemalloc.start()
    try:
        ipepsrun.run(keys, save=False)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak + 100e6 < ipepsrun.estimate(keys).memory < 3 * peak + 100e6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "word"),
    [({"h_x": 3}, "at most"), ({"J": -1}, "about"), ({"lattice": "honeycomb"}, "about")],
)
def test_a_dry_run_of_a_ground_sweep_does_not_search_each_point(command, monkeypatch, keys, word):
    searched, search = set(), frame.best_product
    for module in frame, ground:
        monkeypatch.setattr(module, "best_product", lambda m: searched.add(m) or search(m))
    spec = write_spec(GROUND | keys | {"h_z": {"from": 0.003, "to": 0.3, "step": 0.003}})
    assert f"memory: {word} " in command("ground", spec, "--dry-run").stdout
    assert len(searched) <= 10


@pytest.mark.parametrize("keys", [{"h_x": 3}, {"J": -1}, {"J": -1, "h_x": 2.9}, {"chi": 200}])
def test_a_short_ground_sweep_is_estimated_as_its_largest_point(keys):
    sweep = GROUND | keys | {"h_z": [0.1, 5, 1]}
    largest = max(point.spec.memory_bytes() for point in load_plan(sweep, runs_here=False).points)
    assert ipepsrun.estimate(sweep).memory == largest
