"""Print the tables of docs/performance.md. Nothing else should run on the machine meanwhile."""

import argparse
import os
import platform

import numpy as np

from scripts.benchmark import (
    against_peer,
    cells,
    checkpoints,
    cores,
    far,
    ground,
    kernels,
    reach,
    spectra,
)

PARTS = {
    "peer": against_peer.table,
    "reach": reach.table,
    "automatic": reach.automatic_table,
    "open": reach.open_table,
    "cold": far.cold_table,
    "ringing": far.ringing_table,
    "steady": far.steady_table,
    "frustrated": cells.table,
    "cells": cells.scaling,
    "ground": ground.table,
    "spectra": spectra.table,
    "hot": spectra.hot_table,
    "scaling": kernels.scaling,
    "steps": kernels.steps,
    "cores": cores.table,
    "memory": reach.memory_table,
    "checkpoints": checkpoints.table,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"no part is called {', '.join(sorted(unknown))}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, numpy {np.__version__}\n")
    for part in parts:
        print(PARTS[part](), flush=True)


main()
