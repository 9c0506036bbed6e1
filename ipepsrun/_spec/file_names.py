"""The names of a sweep's files, such as `h_x=2.5_D=3.h5`. None can lead out of its folder."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ipepsrun._core.geometry.pattern import Pattern
from ipepsrun._core.operators.product_state import Angles
from ipepsrun._spec.keys import KEYS
from ipepsrun._spec.writing import inline, plain, tidy

_SHAPES: dict[type, str] = {
    dict: "sum",
    Angles: "angles",
}  # other values go by the name of their type
_LONGEST_STEM = 150  # file systems allow 255 bytes, and temporary files add to the name
_LONGEST_PATH = 60
_MOST_KNOTS = 4


def readable_name(swept: Mapping[str, Any]) -> str:
    """Values that differ only by rounding share it."""
    return _name({key: _readable_word(key, value) for key, value in swept.items()})


def exact_name(swept: Mapping[str, Any]) -> str:
    """With every digit, and a digest for each compound value. Stored sweeps rely on this form."""
    return _name({key: _exact_word(key, value) for key, value in swept.items()})


def crowded_out(key: str, values: Iterable[Any]) -> set[str]:
    """The `repr` of each value that must leave its readable name to another of these."""
    rivals = defaultdict(list)
    for value in values:
        word = _readable_word(key, value).lower()  # some file systems ignore case
        rivals[word].append((tidy(value) != plain(value), repr(value)))
    return {text for group in rivals.values() for _, text in sorted(group)[1:]}


def _name(words: Mapping[str, str]) -> str:
    stem = "_".join(f"{key}={word}" for key, word in words.items())
    if len(stem) > _LONGEST_STEM:
        stem = f"{stem[: _LONGEST_STEM - 13]}-{_digest(stem)}"
    return f"{stem}.h5"


def _exact_word(key: str, value: object) -> str:
    if isinstance(value, Pattern):
        return value.name.replace("/", "-")
    if value is None or isinstance(value, int | float | str):
        return KEYS[key].absent if value is None else str(value).replace(" ", "-")
    shape = _SHAPES.get(type(value), type(value).__name__.lower())
    return f"{shape}-{_digest(inline(value))}"


def _readable_word(key: str, value: object) -> str:
    value = value if isinstance(value, Pattern) else tidy(value)
    if not isinstance(value, dict):
        return _exact_word(key, value)
    return _spelled(value) + (f"-{_digest(inline(value))[:8]}" if _is_abridged(value) else "")


def _is_abridged(value: object) -> bool:
    """Whether its spelling leaves something out, which a digest must make up for."""
    match value:
        case {"from": path}:
            return bool(path != f"{_spelled_path(path).replace(',', '/')}.h5")
        case {"t": knots} | {"until": knots} if len(knots) > _MOST_KNOTS:
            return True
        case dict():
            return any(map(_is_abridged, value.values()))
        case list():
            return any(map(_is_abridged, value))
    return isinstance(value, float) and value != float(f"{value:.7g}")


def _spelled(value: Any) -> str:
    match value:
        case {"t": times, "value": values}:
            return f"ramp,{_course(values, 't', times)}"
        case {"until": times, "value": values}:
            return _course(values, "until", times)
        case {"value": levels, "weight": weights}:
            is_even = weights == [1 / len(levels)] * len(levels)
            return _joined("or", levels) + ("" if is_even else f",weight={_joined(',', weights)}")
        case {"period": _}:
            return f"drive,{_spelled_parts({name: part for name, part in value.items() if part})}"
        case {"from": path}:
            return f"from,{_spelled_path(path)}"
        case dict():
            return _spelled_parts(value) or "none"
        case list():  # amplitudes, or the rows of a matrix
            return _joined(",", value)
    return f"{value:.4g}" if _is_abridged(value) else str(value).removesuffix(".0")


def _spelled_parts(parts: Mapping[str, Any]) -> str:
    return ",".join(f"{name}={_spelled(part)}" for name, part in parts.items())


def _course(values: Sequence[float], key: str, times: Sequence[float]) -> str:
    """Of many knots, only the ends are spelled out."""
    if len(times) > _MOST_KNOTS:
        ends = _course([values[0], values[-1]], key, [times[0], times[-1]])
        return f"{ends},{len(times)}knots"
    return f"{_joined('to', values)},{key}={_joined('to', times)}"


def _joined(joint: str, numbers: Sequence[float]) -> str:
    return joint.join(map(_spelled, numbers))


def _spelled_path(path: str) -> str:
    word = re.sub(r"[^A-Za-z0-9/._=+-]", "_", path.removesuffix(".h5"))
    return word[-_LONGEST_PATH:].replace("/", ",")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
