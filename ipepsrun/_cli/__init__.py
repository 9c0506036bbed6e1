"""The `ipepsrun` command. Modules that define commands load the numerics only once they run."""

import gc
import os

from ipepsrun._cli.group import cli
from ipepsrun._cli.streams import prepare_streams

__all__ = ["cli", "main"]


def main() -> None:
    # OpenBLAS starts a spinning thread a core as it loads. `--threads` raises the count later.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and little garbage, and the numerics make no cycles.
    gc.set_threshold(200_000)
    prepare_streams()
    try:
        cli(prog_name="ipepsrun")
    finally:
        gc.freeze()  # spares the interpreter its last collections
