"""What the commands say of the starts that compete in a search."""

import re
import tarfile
from pathlib import Path

import pytest

import ipepsrun
from tests.small_runs import write_spec

OLD = Path(__file__).parents[1] / "storage" / "formats" / "2" / "ground.tar.xz"


def test_the_winner_and_its_rivals_are_named(command):
    """Classical stripes have the energy −J2/2, and every other product state more."""
    spec = write_spec({"model": "heisenberg", "J2": 0.7, "D": 1, "max_iterations": 1})
    assert re.search(r"best of \d+ trials .* stripes", command("ground", spec).stderr)
    report = command("info", "run.h5").stdout
    assert re.search(r"winner: +from a product state with stripes, on \d+ tensors", report)
    energies = list(map(float, re.findall(r"energy = (\S+), (?:dropped )?at D = 1", report)))
    assert min(energies) >= -0.35 - 1e-6
    assert max(energies) > -0.34


def test_an_old_file_has_no_trials_and_takes_changes(command):
    with tarfile.open(OLD) as archive:
        archive.extractall(filter="data")
    assert "winner" not in command("info", "ground.h5").stdout
    refusal = command("resume", "ground.h5", "--set", "initial=+z", code=2).stderr
    assert "started with auto" in refusal
    command("resume", "ground.h5", "--set", "D=3", "--set", "method=full")
    assert ipepsrun.load("ground.h5")["D_done"][-1] == 3


@pytest.mark.parametrize(
    ("keys", "may_grow"), [({}, True), ({"initial": "+z"}, False), ({"cell": "2x2"}, False)]
)
def test_a_dry_run_says_whether_the_cell_may_grow(command, keys, may_grow):
    text = command("ground", write_spec({"h_x": 2, "D": 2} | keys), "--dry-run").stdout
    assert ("may grow" in text) == may_grow
