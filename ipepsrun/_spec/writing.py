"""Values as YAML, one key a line, in a form that any YAML reader takes the same way."""

from collections.abc import Mapping
from typing import Any

import yaml

from ipepsrun._spec.values import plain

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def inline(value: Any) -> str:
    """One value on one line."""
    listed = yaml.dump(
        [plain(value)], Dumper=_DUMPER, default_flow_style=True, sort_keys=False, width=2**30
    )
    return listed.strip()[1:-1]


def to_yaml(values: Mapping[str, Any]) -> str:
    return "".join(f"{key}: {inline(value)}\n" for key, value in values.items())
