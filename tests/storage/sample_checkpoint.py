"""Write the sample of the present format: `python -m tests.storage.sample_checkpoint`.

A sample stands for the files that users have. Once a format is released, its sample stays as it
is, and a change that cannot read it needs a new format version.
"""

import contextlib
from pathlib import Path

import ipepsrun
from ipepsrun._storage import FORMAT_VERSION

FOLDER = Path(__file__).parent / "formats"
SPEC = {"h_x": 3, "D": 2, "chi": 4, "method": "full", "dtau": 0.02, "t_max": 0.1}
STORED_STEP = 3  # it is unfinished, so that it has both slots and spare rows


def sample(version):
    return FOLDER / f"format_{version}.h5"


def main():
    path = sample(FORMAT_VERSION)
    path.unlink(missing_ok=True)
    with contextlib.chdir(FOLDER), contextlib.closing(ipepsrun.iterate(SPEC, path.name)) as steps:
        while next(steps).number < STORED_STEP:
            pass
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
