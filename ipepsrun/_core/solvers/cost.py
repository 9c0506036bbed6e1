"""What a run will need."""

from dataclasses import replace

from ipepsrun._core.environments.ctmrg.chi import FIRST_CHI, ChiPolicy
from ipepsrun._core.methods.method import Size
from ipepsrun._core.processes.process import Process
from ipepsrun._core.solvers.settings import Settings
from ipepsrun._machine import machine_memory

_INTERPRETER_BYTES = 100 << 20  # Python with numpy, scipy and h5py loaded
_THIN_TENSORS = 3  # that are held at once while a site is absorbed, for each sublattice
_WORKING_TENSORS = 18  # copies of a site, dressed with messages, that one truncation holds
_ENVIRONMENTS, _STATES = 4, 3  # that exist at once
_COMPLEX_BYTES = 16
_LEAST_D = 2  # that is more than a product state


def peak_memory(process: Process, settings: Settings) -> int:
    """Bytes needed at the given χ, or at the first χ of an adaptive run."""
    size = _size(process, settings, settings.chi or FIRST_CHI)
    # The quadrants of a plaquette, on two threads. Complex ones are held in real form.
    measured = size if process.dynamics.holds_a_wave_function else size._replace(D=1, spin=1)
    cell = settings.ansatz.cell(process.model)
    quadrants = min(len(cell.sides), 8)
    thin = _THIN_TENSORS * min(len(cell.distinct_sites), 2) * measured.thin
    # A stored start makes even the tensors of a density matrix complex.
    entry_bytes = _COMPLEX_BYTES if process.has_stored_start else process.dynamics.entry_bytes
    measuring = 8 * quadrants * measured.quadrant + thin * entry_bytes
    truncating = settings.method.cost(size).entries * entry_bytes
    own = (
        process.extra_entries(
            cell, settings.D, ChiPolicy(settings.chi, settings.chi or settings.chi_max)
        )
        * entry_bytes
    )
    # Edges, projectors and subspaces, of the environments that a measurement holds together.
    around = 3 * _ENVIRONMENTS * len(cell.sides) * (measured.chi * measured.D) ** 2
    tensors = len(cell.distinct_sites) * size.site
    paths = _enlarged_entries(process, size) * entry_bytes
    held = (around + _STATES * tensors) * entry_bytes * process.copies
    return _INTERPRETER_BYTES + held + max(measuring, truncating + paths, own)


def _enlarged_entries(process: Process, size: Size) -> int:
    """Of the tensors in the middle of the paths of one layer, with their working copies."""
    model = process.model
    if all(pair.is_bond for pair in model.pairs):
        return 0
    rank = (model.pair_rank + 1) ** (2 if size.spin > model.space.dim else 1)
    one = (model.space.dim * min(rank, size.spin**2) * size.D * size.across) ** 2
    return (model.cell.size // 3 + _THIN_TENSORS) * one


def first_step_memory(process: Process, settings: Settings, bond: int) -> int:
    """Bytes needed to cut the bonds of a stored start, which are `bond` wide, back to D."""
    # A wave function is contracted at that size. The metric is never larger than the run's own.
    widest = replace(settings, D=bond) if process.dynamics.holds_a_wave_function else settings
    size, cell = _size(process, replace(settings, D=bond), 1), settings.ansatz.cell(process.model)
    copies = _WORKING_TENSORS + (_STATES + 1) * len(cell.distinct_sites)
    tensor = size.spin * (size.D * size.across) ** 2 * _COMPLEX_BYTES
    return peak_memory(process, widest) + copies * tensor


def within_memory(process: Process, settings: Settings) -> Settings:
    """With the largest D, up to the given one, that fits. A fixed χ is not paid for with D."""
    bond, limit = settings.D, machine_memory()
    while bond > _LEAST_D and peak_memory(process, replace(settings, D=bond, chi=None)) > limit:
        bond -= 1
    return replace(settings, D=bond)


def chi_policy(process: Process, settings: Settings) -> ChiPolicy:
    """How far χ may grow: if it is adaptive, to `chi_max`, unless half the memory is used first."""
    if settings.chi:
        return ChiPolicy(settings.chi, settings.chi)
    chi, limit = min(FIRST_CHI, settings.chi_max), machine_memory() // 2
    while chi < settings.chi_max and peak_memory(process, replace(settings, chi=chi + 1)) <= limit:
        chi += 1
    return ChiPolicy(None, chi)


def step_cost(process: Process, settings: Settings) -> float:
    """The time of one measured step in arbitrary units, good enough to order runs by."""
    size = _size(process, settings, settings.chi or 3 * settings.D)
    iteration = 3e6 + size.quadrant * (12 * size.chi + 8 * size.spin * size.D**2)
    iterations = 10 + settings.method.cost(size).iterations * (5 if settings.order == 4 else 1)
    return (
        iteration
        * iterations
        * process.dynamics.entry_bytes
        * len(settings.ansatz.cell(process.model).sides)
    )


def _size(process: Process, settings: Settings, chi: int) -> Size:
    spin = process.dynamics.leg_dimension
    ancilla = process.dynamics.levels * process.model.space.dim**2 // spin  # if the state is mixed
    if process.model.lattice.has_loops:
        return Size(settings.D, settings.D, chi, spin, ancilla)
    return Size(settings.D, across=1, chi=1, spin=spin, ancilla=ancilla)
