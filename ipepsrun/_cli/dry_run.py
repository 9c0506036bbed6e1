"""What `--dry-run` prints: a spec that can be run, with its cost in comments."""

from ipepsrun._machine import machine_memory
from ipepsrun._run import needs_of
from ipepsrun._spec import Plan, escaped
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
        work += f" of {lengths} to {spec.axis.name} = {spec.end:g}"
    if growing:
        need += f", and more as {' and '.join(growing)} grow{'s' * (len(growing) == 1)}"
    if needs.lacks_start:
        need += "; the stored start cannot be read yet, and may take far more"
    text = plan.with_output(escaped(plan.output)).to_yaml()
    return f"{text}# {work}\n# memory: {need}; this machine has {size(machine_memory())}"
