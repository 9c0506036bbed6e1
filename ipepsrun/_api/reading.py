"""What can be had from a run afterwards: its rows, its tensors, and new measurements."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ipepsrun._api.arguments import PathLike, require_choice, require_counts
from ipepsrun._core.base.errors import guarded
from ipepsrun._core.base.threads import use_threads
from ipepsrun._core.environments.ctmrg.convergence import converge
from ipepsrun._core.environments.ctmrg.environment import Network
from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.measurement.columns import Row
from ipepsrun._core.measurement.correlator import Correlator
from ipepsrun._core.operators.model import Model
from ipepsrun._core.operators.spaces import Spin
from ipepsrun._core.states.gauge import balanced
from ipepsrun._core.states.ipeps import IPEPS, DensityOperator
from ipepsrun._run import correlator_of, remeasure
from ipepsrun._spec import input_path
from ipepsrun._storage import (
    Array,
    CriticalPoint,
    LastState,
    Result,
    critical_point,
    load_result,
    load_results,
    read_state,
)


class DensityTensor(np.ndarray[Any, Any]):
    """An array that is a tensor of ρ itself, and not of a wave function or a purification."""


def load(path: PathLike) -> Result:
    """The measured rows of a run, which may still be under way."""
    return load_result(input_path(path))


def load_sweep(folder: PathLike) -> list[Result]:
    """The points of a sweep that have begun. Each has its swept keys in `point`."""
    return load_results(input_path(folder))


def critical(folder: PathLike) -> CriticalPoint:
    """The fit of `ipepsrun critical`, with `beta_c`, `T_c` and an `_error` of each."""
    found = critical_point(input_path(folder))
    for note in found.warnings:
        warnings.warn(note, RuntimeWarning, stacklevel=2)
    return found


def measure(run: PathLike | Result, chi: int | None = None, *, threads: int | None = None) -> Row:
    """The observables of the last state, contracted again as by `ipepsrun measure`."""
    return _remeasured(run, chi, None, threads)[0]


def correlator(
    run: PathLike | Result,
    operators: str,
    distance: int = 10,
    *,
    sublattice: str | None = None,
    direction: str = "row",
    chi: int | None = None,
    threads: int | None = None,
) -> dict[str, Array]:
    """The columns of `ipepsrun measure --correlator`, for `operators` such as "ZZ"."""
    if not (isinstance(operators, str) and re.fullmatch("[A-RT-Z]{2}", operators)):
        raise ValueError(f"operators must be two capital letters, as in ZZ, not {operators!r}")
    require_choice("sublattice", sublattice, ("A", "B", None))
    require_choice("direction", direction, ("row", "column"))
    require_counts(distance=distance)
    wanted = correlator_of(operators, int(distance), sublattice, direction)
    lines = _remeasured(run, chi, wanted, threads)
    return {name: np.array([line[name] for line in lines]) for name in lines[0]}


def tensors(run: PathLike | Result) -> tuple[Array, ...]:
    """A and B of the last state, or its one tensor: (spin, ancilla, up, right, down, left)."""
    summary, snapshot = _last_state(run)
    state = summary.spec.solver(snapshot).state.spelt_out
    sites = map(np.array, state.sites)
    return tuple(site if state.is_own_bra else site.view(DensityTensor) for site in sites)


def contract(
    sites: Sequence[Array],
    chi: int,
    *,
    lattice: str = "square",
    density_matrix: bool | None = None,
    tolerance: float = 1e-8,
    max_iterations: int = 500,
    threads: int | None = None,
) -> Row:
    """The spin values of any tensors in the layout of `tensors`, by CTMRG from a cold start.

    With `density_matrix`, their first two legs are the ket and the bra of ρ. That is the default
    for the tensors of a run with jumps, until `np.array` or a file makes plain arrays of them.
    """
    require_counts(chi=chi, max_iterations=max_iterations, threads=threads)
    require_choice("lattice", lattice, LATTICES)
    state = IPEPS.checked(sites)
    if density_matrix is None:
        density_matrix = any(isinstance(site, DensityTensor) for site in sites)
    with use_threads(threads), guarded():
        state = DensityOperator.read_from(balanced(state)) if density_matrix else balanced(state)
        found = converge(Network.closed(state), None, int(chi), tolerance, int(max_iterations))
        values = found.env.local_values(state, Model(Spin(len(sites[0])), LATTICES[lattice]))
    converged = int(found.residual <= tolerance)
    return {**values.columns, "converged": converged, "iterations": found.sweeps}


def _last_state(run: PathLike | Result) -> LastState:
    if isinstance(run, Result):
        return run._state or read_state(run.path)
    return read_state(input_path(run))


def _remeasured(
    run: PathLike | Result, chi: int | None, wanted: Correlator | None, threads: int | None
) -> list[Row]:
    chi, threads = require_counts(chi=chi, threads=threads)
    with use_threads(threads):
        lines, complaint = remeasure(_last_state(run), chi, wanted)
        if complaint:
            warnings.warn(f"the state is not trusted: {complaint}.", RuntimeWarning, stacklevel=3)
        return list(lines)
