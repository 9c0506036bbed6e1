"""Sweeps: one run a point, in worker processes or on a Dask cluster."""

from ipepsrun._sweep.sweep import resume_sweep, run_sweep

__all__ = ["resume_sweep", "run_sweep"]
