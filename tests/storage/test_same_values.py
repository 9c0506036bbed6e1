"""Where nothing was meant to change, the specs of the samples keep their values.

A deliberate change of the numerics writes them anew: `python -m tests.storage.test_same_values`.
"""

import json
import warnings
from tempfile import TemporaryDirectory

import pytest

import ipepsrun
from tests.storage.sample_checkpoint import FOLDER, SAMPLES, SINCE_FORMAT_3

VALUES = FOLDER / "last_rows.json"
COLUMNS = ("x", "y", "z", "z_stag", "xx", "yy", "zz", "energy", "log_z")
CONVERGED = {"measure_every": "never", "measure_at": [], "stop_at_error": None}
CONVERGED |= {"chi": 8, "ctm_tol": 1e-11}
# A run that steers itself may take another path on another processor.
_LEFT_OUT = ("sweep", "stored_start", *SINCE_FORMAT_3)
NAMES = [n for n, sample in SAMPLES.items() if not sample.further and n not in _LEFT_OUT]


def last_row(name):
    # With jumps, D = 2 keeps one of two states of equal weight, and rounding decides which.
    keys = SAMPLES[name].spec | CONVERGED | ({"D": 3} if name == "jumps" else {})
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        result = ipepsrun.run(keys, f"{folder}/run.h5")
    return {column: result[column][-1] for column in COLUMNS if column in result}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_spec_of_a_sample_keeps_its_values(name):
    # A fit minimises a squared distance, so its result can move by the root of the rounding, 2e-8.
    assert last_row(name) == pytest.approx(json.loads(VALUES.read_text())[name], rel=0, abs=3e-7)


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(last_row(name))}" for name in NAMES)
    VALUES.write_text("{\n" + ",\n".join(lines) + "\n}\n")
