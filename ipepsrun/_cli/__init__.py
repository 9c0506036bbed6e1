"""The `ipepsrun` command. Modules that define commands load the numerics only once they run."""

import gc
import os

from ipepsrun._cli.group import cli
from ipepsrun._cli.streams import prepare_streams

__all__ = ["cli", "main"]


def main() -> None:
    # OpenBLAS starts a spinning thread a core as it loads. `--threads` raises the count later.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    prepare_streams()
    try:
        cli(prog_name="ipepsrun")
    finally:
        gc.freeze()  # the interpreter's last collections would take a tenth of a second
