"""The tensors and the pairs of sites that a run keeps, and when a start or a change upsets them."""

from collections.abc import Hashable, Mapping
from typing import Any

from ipepsrun._core.dynamics.start import Origin, Start
from ipepsrun._core.geometry.tiling import MOST_TENSORS
from ipepsrun._core.geometry.unit_cell import ONE_SITE, UnitCell, common_cell
from ipepsrun._core.operators.catalogue import build_model, cell_of, lattice_of, period_of
from ipepsrun._core.operators.product_state import (
    NAMED_STATES,
    BySublattice,
    ProductState,
)
from ipepsrun._spec.chains import chain_of
from ipepsrun._spec.spec import Spec
from ipepsrun._wording import counted


def outline(value: Any) -> Hashable:
    """As much of a value as the layout depends on. Of a coupling, that is whether it is zero."""
    match value:
        case str() if value in NAMED_STATES:
            return NAMED_STATES[value].alternation
        case str() if chain := chain_of(value):
            return outline(chain.first)
        case BySublattice(states):
            return outline(dict(states))
        case ProductState() | Origin():
            return ONE_SITE
        case Mapping():
            return frozenset((name, outline(part)) for name, part in value.items())
    return bool(value)


def tensor_cell(spec: Spec, start: Start | None = None) -> UnitCell:
    """Of `ansatz: checkerboard`. A stored `start` may enlarge it."""
    return cell_of(spec.for_the_core | ({"initial": start} if start else {}))


def start_period(spec: Spec, start: Start | None = None) -> UnitCell:
    return period_of(start or spec.own_start, lattice_of(spec.for_the_core))


def why_start_misfits(spec: Spec, name: str, start: Start | None = None) -> str | None:
    """Why a start of this `name` would differ between equal letters of the given cell."""
    period = start_period(spec, start)
    if not spec.cell or spec.cell.cell.refines(period):
        return None
    width, height = _rectangle(common_cell(spec.cell.cell, period))
    if width * height > MOST_TENSORS:
        width, height = _rectangle(period)
    example = f", such as {width}x{height}" if width * height <= MOST_TENSORS else ""
    return (
        f"{name} does not fit the cell {spec.cell.name}, as it repeats only {periods_of(period)}. "
        f"Give a cell that it fits{example}, or remove cell."
    )


def why_too_many_tensors(spec: Spec, start: Start | None = None) -> str | None:
    """The search for the cell is slow at large sizes, so a lower bound comes first."""
    least = common_cell(lattice_of(spec.for_the_core).least_cell, start_period(spec, start))
    count = least.size if least.size > MOST_TENSORS else tensor_cell(spec, start).size
    if count <= MOST_TENSORS:
        return None
    subject = f"the cell {spec.cell.name}" if spec.cell else "the start"
    remedy = "Give a smaller cell" if spec.cell else "Start from a smaller cell"
    return (
        f"with the {spec.lattice} lattice and the terms of this run, {subject} takes at least "
        f"{count} tensors, and the limit is {MOST_TENSORS}. {remedy}."
    )


def change_of_layout(old: Spec, new: Spec) -> str | None:
    """Why a run cannot go on with other terms, though they have all been the same so far."""
    before, after = (build_model(spec.for_the_core) for spec in (old, new))
    if before.cell != after.cell:
        now = counted(before.cell.size, "tensor")
        what = f"takes another cell, of {after.cell.size} tensors, and the run has {now}"
    elif before.pairs != after.pairs:
        what = "changes the pairs of sites that have a term, which are fixed when a run begins"
    else:
        return None
    return f"this {what}. Start a new quench from the run, with `initial: {{from: PATH}}`."


def periods_of(cell: UnitCell) -> str:
    return f"by ({cell.width},0) and ({cell.shift},{cell.height})"


def cell_in_words(cell: UnitCell) -> str:
    if cell.is_symmetric:
        return "1 tensor, with the symmetry of the square"
    return f"{counted(cell.size, 'tensor')}, repeated {periods_of(cell)}"


def _rectangle(cell: UnitCell) -> tuple[int, int]:
    """The width and the height of the smallest one that has its periods."""
    upright = common_cell(cell, UnitCell(cell.width, 1))
    return upright.width, upright.height
