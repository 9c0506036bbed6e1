"""What `--dry-run` prints: a spec that can be run, with its cost in comments."""

from ipepsrun._core.geometry.unit_cell import CHECKERBOARD, UnitCell
from ipepsrun._core.operators.product_state import OPEN_START
from ipepsrun._machine import machine_memory
from ipepsrun._run import needs_of
from ipepsrun._spec import Plan, cell_in_words, escaped
from ipepsrun._spec.chains import chain_of
from ipepsrun._wording import counted, size


def describe(plan: Plan) -> str:
    needs = needs_of(plan)
    growing = [key for key in ("D", "chi") if None in plan.choices[key]]
    work = counted(needs.steps, "step")
    need = f"{'at most' if needs.is_ceiling else 'about'} {size(needs.memory)}"
    if plan.is_sweep:
        work = f"{counted(len(plan.points), 'point')}, {work} in all"
        need += " for the largest point"
    if (spec := plan.points[0].spec).axis.cap:
        work += " at most"
    elif not plan.is_sweep:
        lengths = ", then ".join(f"{length:g}" for length in spec.stages.value)
        work += f" of {lengths} to {spec.place(spec.end)}"
    if growing:
        need += f", and more as {' and '.join(growing)} grow{'s' * (len(growing) == 1)}"
    if needs.lacks_start:
        need += "; the stored start cannot be read yet, and may take far more"
    text = plan.with_output(escaped(plan.output)).to_yaml()
    memory = f"memory: {need}; this machine has {size(machine_memory())}"
    cells = _cells(plan, needs.cells)
    if _cell_may_grow(plan):
        cells += "; the cell, and with it the memory, may grow as other cells compete"
    return f"{text}# cell: {cells}\n# {work}\n# {memory}"


def _cell_may_grow(plan: Plan) -> bool:
    """An open start brings its own cells, and a chain hands them on."""
    starts = plan.choices.get("initial", ())
    firsts = [chain.first if (chain := chain_of(start)) else start for start in starts]
    is_free = None in plan.choices["cell"] and set(plan.choices["ansatz"]) != {"single_site"}
    return is_free and OPEN_START in firsts


def _cells(plan: Plan, cells: set[UnitCell]) -> str:
    fewest, *more = sorted({len(cell.distinct_sites) for cell in cells})
    if more:
        return f"{fewest} to {more[-1]} tensors"
    words = counted(fewest, "tensor") if len(cells) > 1 else cell_in_words(next(iter(cells)))
    is_open = cells == {CHECKERBOARD} and plan.points[0].spec.ansatz is None
    return words + (", or one if the state allows it" if is_open else "")
