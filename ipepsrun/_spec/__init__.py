"""Specs: from YAML as people type it to checked runs, sweeps and their steps."""

from ipepsrun._spec.continuation import (
    amend,
    amend_sweep,
    check_continuation,
    check_sweep_continuation,
)
from ipepsrun._spec.errors import SpecError
from ipepsrun._spec.keys import KEYS, Role, keys_with
from ipepsrun._spec.layout import (
    cell_in_words,
    tensor_cell,
    why_start_misfits,
    why_too_many_tensors,
)
from ipepsrun._spec.loading import load_plan, plan_from_yaml, spec_from_yaml
from ipepsrun._spec.operator_rules import unknown_operator, why_not_observable
from ipepsrun._spec.paths import escaped, input_path, output_path
from ipepsrun._spec.place_rules import FURTHEST_OBSERVED, unknown_letter, why_no_correlators
from ipepsrun._spec.plan import Plan, Point
from ipepsrun._spec.resources import check_resources, lacking, memory_ceiling
from ipepsrun._spec.rules import USE_THE_WHOLE_CELL
from ipepsrun._spec.schedule import Schedule
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.templates import template

__all__ = [
    "FURTHEST_OBSERVED",
    "KEYS",
    "USE_THE_WHOLE_CELL",
    "Plan",
    "Point",
    "Role",
    "Schedule",
    "Spec",
    "SpecError",
    "amend",
    "amend_sweep",
    "cell_in_words",
    "check_continuation",
    "check_resources",
    "check_sweep_continuation",
    "escaped",
    "input_path",
    "keys_with",
    "lacking",
    "load_plan",
    "memory_ceiling",
    "output_path",
    "plan_from_yaml",
    "spec_from_yaml",
    "template",
    "tensor_cell",
    "unknown_letter",
    "unknown_operator",
    "why_no_correlators",
    "why_not_observable",
    "why_start_misfits",
    "why_too_many_tensors",
]
