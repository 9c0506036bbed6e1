"""A sweep that a user's script starts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import ipepsrun
from tests.small_runs import QUENCH
from tests.sweep.sweeps import SWEEP, assert_like_single_runs

# It has no guard for its main module, and finds ipepsrun by a path that it sets itself.
SCRIPT = f"""
import os, sys
sys.path.insert(0, {str(Path(ipepsrun.__file__).parents[1])!r})
import ipepsrun

os.register_at_fork(before=lambda: print("forked", flush=True))
print("began", flush=True)
ipepsrun.run({QUENCH}, "first.h5", mode="force")
os.chdir("elsewhere")
ipepsrun.sweep({SWEEP}, "run", mode="force", jobs=2)
"""


@pytest.mark.slow
def test_workers_neither_repeat_the_script_nor_fork_it_nor_import_from_its_folder(here):
    Path("script.py").write_text(SCRIPT)
    Path("elsewhere").mkdir()
    Path("elsewhere/numpy.py").write_text("raise SystemExit('the wrong numpy')")
    line = [sys.executable, "script.py"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(line, capture_output=True, text=True, env=environment, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, "began\n", "")
    assert_like_single_runs("elsewhere/run", SWEEP)
