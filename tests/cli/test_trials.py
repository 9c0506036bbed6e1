"""What the commands say of the starts that compete in a search."""

import re
import tarfile
from pathlib import Path

import pytest

import ipepsrun
from tests.small_runs import write_spec

OLD = Path(__file__).parents[1] / "storage" / "formats" / "2" / "ground.tar.xz"


@pytest.mark.slow
def test_the_winner_and_its_rivals_are_named(command):
    """The Majumdar-Ghosh chain is a product of dimers, with the energy −3/8."""
    spec = write_spec(
        {"model": "heisenberg", "lattice": "chain", "J2": 0.5, "D": 2, "max_iterations": 1}
    )
    found = re.search(r"best of (\d+) trials .* dimers", command("ground", spec).stderr)
    assert found
    report = command("info", "run.h5").stdout
    assert re.search(r"winner: +from a covering with dimers, on \d+ tensors", report)
    energies = list(map(float, re.findall(r"energy = (\S+), (?:dropped )?at D = \d", report)))
    assert min(energies) >= -0.375 - 1e-6
    assert len(energies) == int(found[1]) - 1


@pytest.mark.slow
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
