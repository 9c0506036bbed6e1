"""The steps and the memory that the points of a plan will need."""

from typing import NamedTuple

from ipepsrun._core.geometry.unit_cell import SYMMETRIC, UnitCell
from ipepsrun._run.origin import cell_with_start, start_memory
from ipepsrun._spec import Plan, Schedule, memory_ceiling

_CLOSER_LOOKS = 10  # at points of a ground sweep, each of which takes a search


class Needs(NamedTuple):
    steps: int  # of all points together
    memory: int  # bytes, of the largest point
    is_ceiling: bool  # which may be well above what any point takes
    lacks_start: bool  # a stored start could not be read, and is not counted
    cells: set[UnitCell]  # of tensors, that the points may take


def needs_of(plan: Plan) -> Needs:
    steps, known, unsure, looks, lacks_start = 0, 0, 0, _CLOSER_LOOKS, False
    cells: set[UnitCell] = set()
    for spec in (point.spec for point in plan.points):
        steps += Schedule(spec).last_step
        cells.add(SYMMETRIC if spec.ansatz == "single_site" else cell_with_start(spec))
        first_step = start_memory(spec)
        known, lacks_start = max(known, first_step or 0), lacks_start or first_step is None
        if (ceiling := memory_ceiling(spec)) <= known:
            continue
        if not spec.searches_for_its_ansatz:
            known = ceiling
        elif looks:
            known, looks = max(known, spec.memory_bytes()), looks - 1
        else:
            unsure = max(unsure, ceiling)
    return Needs(steps, max(known, unsure), unsure > known, lacks_start, cells)
