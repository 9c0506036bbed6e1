"""Values as YAML, one key a line, in a form that any YAML reader takes the same way."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ipepsrun._analysis.thermodynamics import temperatures
from ipepsrun._core.dynamics.start import Origin
from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._core.operators.couplings import Drive, Ramp
from ipepsrun._core.operators.disorder import Distribution
from ipepsrun._core.operators.product_state import Amplitudes, Angles, BySublattice, Occupation
from ipepsrun._kinds import TEMPERATURE
from ipepsrun._spec.stages import Stages
from ipepsrun._spec.temperatures import ByTemperature
from ipepsrun._spec.text import UNREADABLE

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_UNWRITABLE = re.compile(f"[\0-\x1f\ud800-\udfff{UNREADABLE}]")  # a file's name may hold these
_ROUNDING = 1e-12  # relative; near zero, `np.linspace` loses a few digits


def plain(value: object) -> Any:
    """A checked value as the numbers, strings, lists and dicts that YAML and JSON can hold."""
    match value:
        case Ramp(times, values):
            return {"t": list(times), "value": list(values)}
        case Angles(theta, phi):
            return {"theta": theta, "phi": phi}
        case Pattern():
            return value.name
        case WaveVector():
            return [*value.columns.values()]
        case Origin(path):
            return {"from": str(path)}
        case BySublattice(states):
            return plain(dict(states))
        case complex():
            return str(value).strip("()") if value.imag else value.real
        case Drive() | Stages() | Distribution() | Occupation() | Amplitudes():
            return plain(asdict(value))
        case dict():
            return {key: plain(item) for key, item in value.items()}
        case ByTemperature():
            return {TEMPERATURE: temperatures(np.array(value)).tolist()}
        case tuple() | list():
            return [plain(item) for item in value]
        case Path():
            return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))
    return value


def tidy(value: object) -> Any:
    """A `plain` value without errors of rounding: 0.30000000000000004 gives 0.3, and 1/3 stays."""
    match value := plain(value):
        case float():
            short = float(f"{value:.9g}")
            return short if math.isclose(value, short, rel_tol=_ROUNDING) else value
        case dict():
            return {key: tidy(item) for key, item in value.items()}
        case list():
            return [tidy(item) for item in value]
    return value


def inline(value: Any) -> str:
    """One value on one line."""
    listed = yaml.dump(
        [plain(value)], Dumper=_DUMPER, default_flow_style=True, sort_keys=False, width=2**30
    )
    return listed.strip()[1:-1]


def to_yaml(values: Mapping[str, Any]) -> str:
    return "".join(f"{key}: {inline(value)}\n" for key, value in values.items())
