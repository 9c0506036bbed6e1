"""Specs: from YAML as people type it to checked runs, sweeps and their steps."""

from ipepsrun._spec.continuation import (
    amend,
    amend_sweep,
    check_continuation,
    check_sweep_continuation,
)
from ipepsrun._spec.errors import SpecError
from ipepsrun._spec.keys import KEYS, Role, keys_with
from ipepsrun._spec.loading import load_plan, plan_from_yaml, spec_from_yaml
from ipepsrun._spec.operator_rules import unknown_operator
from ipepsrun._spec.paths import escaped, input_path, output_path
from ipepsrun._spec.plan import Plan, Point
from ipepsrun._spec.resources import check_resources, lacking, memory_ceiling
from ipepsrun._spec.schedule import Schedule
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.templates import template

__all__ = [
    "KEYS",
    "Plan",
    "Point",
    "Role",
    "Schedule",
    "Spec",
    "SpecError",
    "amend",
    "amend_sweep",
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
    "unknown_operator",
]
