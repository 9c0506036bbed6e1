"""Ground states that take minutes, and the time to a given energy beside peps-torch.

PEPS_TORCH names a checkout of it and its submodule, with its environment in the folder `venv`.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterator
from contextlib import closing
from math import inf
from pathlib import Path
from typing import NamedTuple

from ipepsrun import iterate
from scripts.benchmark.timing import ONE_THREAD, Keys, config, timed_run
from scripts.common import markdown_table, short

HEISENBERG = {"kind": "ground", "model": "heisenberg"}
TRIANGULAR = config("benchmark/ground_triangular")
SEARCHES = {
    **{f"Heisenberg, D = {bond}": HEISENBERG | {"D": bond} for bond in (2, 3, 4)},
    "J1-J2 at 0.5, D = 3": config("benchmark/ground_j1_j2"),
    "J1-J2 at 0.7, D = 3": config("benchmark/ground_stripes"),
    "Triangular, D = 3": TRIANGULAR,
    "Kagome, D = 3": config("benchmark/ground_kagome"),
    "Kitaev, D = 4": config("benchmark/ground_kitaev"),
}

LIMIT = 480  # CPU seconds, for either side of a race
_EVERY_RUN = "--seed 123 --omp_cores 1 --bond_dim 3 --opt_max_iter 1000"
_EVERY_RUN += " --OPTARGS_line_search backtracking"
# A randomised SVD, and a few sweeps from the last environment, are far faster than its defaults.
_TRIANGLES = (
    "triangular/optim_j1j2j4.py --chi 18 --CTMARGS_projector_svd_method RSVD"
    " --OPTARGS_no_opt_ctm_reinit --OPTARGS_no_line_search_ctm_reinit --CTMARGS_ctm_conv_tol 1e-4"
)

# Runs a script, and begins each line that it prints with its CPU time.
_CLOCKED = """
import builtins, os, runpy, sys, time
builtins.print = lambda *words, say=print, **options: say(time.process_time(), *words, **options)
del sys.argv[0]
sys.path.insert(0, os.path.dirname(sys.argv[0]))
runpy.run_path(sys.argv[0], run_name="__main__")
"""


class Race(NamedTuple):
    keys: Keys
    energy: float
    examples: dict[str, str]  # of peps-torch, with their options, by the name of their line


class Progress(NamedTuple):
    seconds: float  # of CPU
    energy: float


RACES = (
    Race(
        HEISENBERG | {"D": 3},
        -0.667,
        {"Square lattice, one symmetric tensor": "j1j2/optim_j1j2_c4v.py --chi 24"},
    ),
    Race(
        TRIANGULAR,
        -0.540,
        {
            "Triangular, three tensors": f"{_TRIANGLES} --tiling 3SITE --CTMARGS_ctm_max_iter 2",
            "Triangular, one tensor and a given pitch": (
                f"{_TRIANGLES} --tiling 1SITE --CTMARGS_ctm_max_iter 6"
            ),
        },
    ),
)


def our_progress(keys: Keys) -> Generator[Progress, None, None]:
    with tempfile.TemporaryDirectory() as folder:
        began, steps = time.process_time(), iterate(keys, Path(folder) / "ours.h5", threads=1)
        with closing(steps):
            for step in steps:
                if step.row:
                    yield Progress(time.process_time() - began, step.row["energy"])


def peer_progress(checkout: Path, example: str) -> Generator[Progress, None, None]:
    """From its first energy on, so that loading torch does not count."""
    script, *options = f"{example} {_EVERY_RUN}".split()
    command = [checkout / "venv/bin/python", "-uc", _CLOCKED, checkout / "examples" / script]
    began, environment = None, os.environ | ONE_THREAD | {"PYTHONPATH": str(checkout)}
    with (
        tempfile.TemporaryDirectory() as folder,
        subprocess.Popen(
            [*command, *options], stdout=subprocess.PIPE, text=True, cwd=folder, env=environment
        ) as peer,
    ):
        try:
            for line in peer.stdout or ():
                if found := re.match(r"(\S+) -?\d+, ([-+.\de]+),", line):
                    began = began or float(found[1])
                    yield Progress(float(found[1]) - began, float(found[2]))
        finally:
            peer.kill()
    if began is None:
        sys.exit(f"{script} of peps-torch has printed no energy.")


def until(energy: float, progress: Generator[Progress, None, None]) -> Progress:
    """When it first has that energy, or else when it ends and the lowest that it has had."""
    seconds, lowest = 0.0, inf
    with closing(progress):
        for now in progress:
            seconds, lowest = now.seconds, min(lowest, now.energy)
            if lowest <= energy or seconds > LIMIT:
                break
    return Progress(seconds, lowest)


def race_lines(race: Race, checkout: Path | None) -> Iterator[list[object]]:
    def in_words(end: Progress) -> str:
        return f"{end.seconds:.1f} s" + f", only to {end.energy:.4f}" * (end.energy > race.energy)

    ours = until(race.energy, our_progress(race.keys))
    for name, example in race.examples.items():
        cells = ["", ""]
        if checkout:
            theirs = until(race.energy, peer_progress(checkout, example))
            ratio = (
                "over " * (theirs.energy > race.energy) + f"{theirs.seconds / ours.seconds:.1f}×"
            )
            cells = [in_words(theirs), ratio * (ours.energy <= race.energy)]
        yield [name, f"{race.energy:.3f}", in_words(ours), *cells]


def peer_table() -> str:
    checkout = Path(given).resolve() if (given := os.environ.get("PEPS_TORCH")) else None
    lines = [line for race in RACES for line in race_lines(race, checkout)]
    header = ["Lattice, and the ansatz of peps-torch", "Energy", "ipepsrun", "peps-torch", "Ratio"]
    skipped = (
        "" if checkout else "\npeps-torch is skipped, as PEPS_TORCH names no checkout of it.\n"
    )
    return markdown_table(header, lines) + skipped


def search_line(name: str) -> list[object]:
    cost, result = timed_run(SEARCHES[name])
    energy = f"{result['energy'][-1]:.5f}", short(result["energy_error"][-1])
    return [name, *energy, f"{cost.cpu:.0f} s", f"{cost.memory / 1e6:.0f} MB"]


def table() -> str:
    header = ["Search", "Energy", "`energy_error`", "CPU", "Memory"]
    return markdown_table(header, map(search_line, SEARCHES)) + "\n" + peer_table()
