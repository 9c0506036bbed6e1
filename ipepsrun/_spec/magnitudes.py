"""Numbers that are too tiny or too huge for double precision, alone or beside the end of the run.

The units are the user's, so nearly every limit is on a ratio or a product without dimension.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from ipepsrun._core.operators.couplings import Drive, Ramp, Varying
from ipepsrun._core.operators.disorder import Distribution
from ipepsrun._kinds import Axis
from ipepsrun._spec.keys import STEP_LENGTHS, head, is_coupling
from ipepsrun._spec.stages import Stages

SMALLEST = 1e-300  # of a number that a run divides by
WEAKEST, STRONGEST = 1e-70, 1e70  # of a Hamiltonian: the norm of a commutator takes its 4th power
LARGEST_PHASE = 1e15  # beyond it, a double has no digit left behind the point

Values = Mapping[str, Sequence[Any]]  # by key, as in `Plan.choices`


def out_of_range(values: Values, axis: Axis) -> Iterator[tuple[str, str]]:
    """Each key with a number that the arithmetic cannot hold, and the reason."""
    end = 0.0 if axis.cap else max(values.get(axis.end_key, ()), default=0.0)
    parts = [(key, part) for key in values for value in values[key] for part in _parts(value)]
    varying = [part for _, part in parts if isinstance(part, Varying)]
    # Symmetries are checked at these times, so each drive is evaluated there too.
    latest = max((abs(time) for part in varying for time in part.sample_times), default=0.0)
    periods = (part for key, part in parts if key.endswith(".period"))
    latest = max(latest, max(periods, default=0.0))
    strength = max(map(abs, values.get("disorder_strength", ())), default=1.0)
    # Beside a term that is strong at every point, another may be as weak as it likes.
    of_h = (key for key in values if is_coupling(key) or key.endswith(".amplitude"))
    of_h = (key for key in of_h if head(key) != "jumps")
    has_strong_term = any(min(map(_size, values[key]), default=0) >= WEAKEST for key in of_h)
    refused = set()
    for key, part in parts:
        reason = None
        if key == axis.end_key or key in STEP_LENGTHS:
            reason = _too_small(min(Stages.of(part or 0.0).value))
        elif key.endswith(".period"):
            reason = _too_fast(part, end, latest, axis)
        elif _is_an_energy(key):
            size = _size(part) * (strength if head(key) == "disorder" else 1.0)
            reason = (
                _too_small(size, SMALLEST if has_strong_term else WEAKEST)
                or _too_strong(size, end, axis)
                or _too_steep(part)
            )
            if isinstance(part, Drive):
                reason = reason or _too_fast(part.period, end, latest, axis)
        if reason and key not in refused:
            refused.add(key)
            yield key, reason


def _parts(value: object) -> list[Any]:
    if not isinstance(value, dict):
        return [value]
    return [part for inner in value.values() for part in _parts(inner)]


def _is_an_energy(key: str) -> bool:
    """A coupling, a rate or a random field."""
    is_of_a_drive = key.endswith((".mean", ".amplitude"))
    return (
        is_coupling(key) or is_of_a_drive or head(key) in ("terms", "circuit", "jumps", "disorder")
    )


def _size(energy: float | Ramp | Drive | Distribution) -> float:
    """Its largest value. The tail of a pulse may be as small as it likes."""
    match energy:
        case Ramp(values=values) | Distribution(value=values):
            return max(map(abs, values))
        case Drive():
            return abs(energy.mean) + abs(energy.amplitude)
    return abs(energy)


def _too_small(size: float, least: float = SMALLEST) -> str | None:
    if not 0 < size < least:
        return None
    return f"{size:.3g} is too small to compute with. Give a size of at least {least:g}."


def _too_strong(size: float, end: float, axis: Axis) -> str | None:
    if size > STRONGEST:
        return (
            f"its size exceeds {STRONGEST:g}, which is too large to compute with. Use other units."
        )
    if size * end <= LARGEST_PHASE:
        return None
    return (
        f"its size {size:g} times {axis.end_key} = {end:g} exceeds {LARGEST_PHASE:g}, so "
        "rounding errors would swamp the result. Check the units of both."
    )


def _too_steep(energy: object) -> str | None:
    knots = zip(energy.times, energy.values, strict=True) if isinstance(energy, Ramp) else ()
    for (start, first), (end, last) in pairwise(knots):
        if math.isinf((last - first) / (end - start)):
            return (
                f"the ramp is too steep to compute with between t = {start:.3g} and {end:.3g}. "
                "Move these times further apart."
            )
    return None


def _too_fast(period: float, end: float, latest: float, axis: Axis) -> str | None:
    if end > LARGEST_PHASE * period:
        return (
            f"a period of {period:.3g} fits more than {LARGEST_PHASE:g} times into {axis.end_key} "
            f"= {end:g}, so rounding errors would swamp the drive's phase. Give a longer period."
        )
    if period < SMALLEST * max(latest, 1.0):
        return f"a period of {period:.3g} is too short to compute with. Give a longer one."
    return None
