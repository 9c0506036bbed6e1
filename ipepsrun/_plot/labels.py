"""The words of a figure: names of columns, and what sets each run apart from the others."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from ipepsrun._core.measurement.columns import COLUMNS
from ipepsrun._core.observables.names import parse_structure_factor
from ipepsrun._kinds import AXES
from ipepsrun._plot.ramps import number, outline, telling_values
from ipepsrun._spec import KEYS, Role, keys_with
from ipepsrun._spec.keys import is_coupling
from ipepsrun._spec.observables import observable_name
from ipepsrun._storage import Result
from ipepsrun._storage.history import History
from ipepsrun._wording import is_error_column

COLUMN_LABELS = {name: entry.label for name, entry in (AXES | COLUMNS).items()}

_NAMED_LABELS = {
    "susceptibility": r"susceptibility $\chi$ per site",
    "loschmidt": r"Loschmidt rate $\lambda$",
    "site_entropy": "entropy of one site",
    "pair_entropy": "entropy of two neighbours",
}

_EXTENT, _PHYSICS = keys_with(Role.EXTENT), keys_with(Role.PHYSICS)
# These are left out where they have their defaults.
_GOES_WITHOUT_SAYING = ("spin", "levels", "lattice", "cell", "disorder_strength", "beta")
_COMPONENTS = str.maketrans("XYZ", "xyz")
_LARGEST_DENOMINATOR = 12
_IN_PARTS = ("terms", "jumps", "disorder", "correlators")
_ADAPTIVE = ("D", "chi", "dtau", "order")  # a run changes those that are left to it


def column_label(column: str) -> str:
    """Or that of a spec key. A term is labelled as it was typed."""
    if column.startswith("circuit."):
        _, layer, term, *part = column.split(".")
        return " ".join([*part, f"angle of {term} in the layer {literal(layer)}"])
    if label := COLUMN_LABELS.get(column) or (column in KEYS and KEYS[column].label):
        return label
    if is_error_column(column) and column not in KEYS:
        return f"error of {column_label(column.removesuffix('_error'))}"
    if label := _NAMED_LABELS.get(observable_name(column) or ""):
        return label
    if found := parse_structure_factor(column.removesuffix("_imag")):
        letters, momentum = found
        label = structure_factor_label(letters, ", ".join(map(momentum_label, momentum)))
        return f"Im {label}" if column.endswith("_imag") else label
    return column


def structure_factor_label(letters: str, argument: str) -> str:
    return f"$S^{{{letters.translate(_COMPONENTS)}}}({argument})$"


def momentum_label(q: float) -> str:
    """Inside a formula, a momentum that is given in units of π: 2π/3, or else 0.37π."""
    near = Fraction(q).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(near - q) > 1e-9:
        return rf"{float(q):g}\pi"
    if near == 0:
        return "0"
    factor = {1: "", -1: "-"}.get(near.numerator, str(near.numerator))
    return rf"{factor}\pi" + (f"/{near.denominator}" if near.denominator > 1 else "")


def run_labels(results: Sequence[Result], histories: Sequence[History] = ()) -> list[str]:
    """A label for each run, of the parameters that differ; equal runs go by their files.

    With a history for each run, the labels give the settings that made its steps.
    """
    runs = [parameters(result) for result in results]
    for run, history in zip(runs, histories, strict=bool(histories)):
        run |= {key: used if len(used) > 1 else used[0] for key, used in history.items()}
    differing = _differing(runs)
    shown = [key for key in differing if key.partition(".")[0] not in _EXTENT] or differing or ["D"]
    shown += [key for key, value in runs[0].items() if isinstance(value, tuple)]
    shown = list(dict.fromkeys(shown))
    labels = _describe(runs, shown)
    counts, names = Counter(labels), Counter(result.path.name for result in results)
    for index, (label, result) in enumerate(zip(labels, results, strict=True)):
        if counts[label] > 1:
            file = result.path.name if names[result.path.name] == 1 else str(result.path)
            labels[index] = f"{label} ({literal(file)})".lstrip()
    return labels


def group_labels(groups: Sequence[Sequence[Result]], *apart_from: str) -> list[str]:
    """For runs that are drawn as one curve each: what sets the groups apart."""
    runs = [parameters(group[0]) for group in groups]
    return _describe(runs, [key for key in _differing(runs) if key not in apart_from])


def shared_title(results: Sequence[Result], leaving_out: Sequence[str] = ()) -> str:
    """The physics that all runs have in common, without the couplings that are zero."""
    runs = [parameters(result) for result in results]
    differing = [*_differing(runs), *leaving_out]
    shared = [
        key
        for key, value in runs[0].items()
        if key.partition(".")[0] in _PHYSICS and key not in differing and value != 0
        if key not in _GOES_WITHOUT_SAYING or value != KEYS[key].default
    ]
    return _describe(runs[:1], shared)[0]


def literal(text: str) -> str:
    """A file name or an argument as text that matplotlib can draw, and takes for no formula."""
    data = text.encode(errors="surrogateescape")  # the bytes that the locale could not decode
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # Latin-1, with Windows' additions
    text = "".join(map(_printable, unicodedata.normalize("NFC", text)))
    # A legend may leave out a label that starts with an underscore.
    return (" " * text.startswith("_") + text).replace("$", r"\$")


def _printable(character: str) -> str:
    """No font has control characters, and an SVG file must not hold them."""
    return character if character.isprintable() or character == "\n" else " "


def parameters(result: Result) -> dict[str, Any]:
    """The spec, with each term, jump and random field as a key of its own."""
    flat: dict[str, Any] = {}
    for key, value in result.spec.items():
        if key in _IN_PARTS:
            flat |= {f"{key}.{name}": part for name, part in value.items()}
        elif key == "circuit":
            layers = value.items()
            flat |= {f"{key}.{n}.{t}": angle for n, layer in layers for t, angle in layer.items()}
        elif key not in ("output", "operators") and (key, value) != ("initial", "auto"):
            flat[key] = value
    return flat


def _differing(runs: Sequence[Mapping[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run)
    return [key for key in keys if any(run.get(key) != runs[0].get(key) for run in runs)]


def _describe(runs: Sequence[Mapping[str, Any]], keys: Sequence[str]) -> list[str]:
    """For each run, its values of those of the keys that it has."""
    settings = [{key: _setting(key, run[key]) for key in keys if key in run} for run in runs]
    for key in keys:
        _tell_ramps_apart(key, runs, settings)
    for run, words in zip(runs, settings, strict=True):
        if adaptive := [key for key in words if key in _ADAPTIVE and run[key] is None]:
            *others, last = (KEYS[key].label or key for key in adaptive)
            words |= dict.fromkeys(adaptive, "")
            words[adaptive[0]] = f"adaptive {', '.join(others)}{' and ' * bool(others)}{last}"
    return [", ".join(filter(None, words.values())) for words in settings]


def _tell_ramps_apart(
    key: str, runs: Sequence[Mapping[str, Any]], settings: Sequence[dict[str, str]]
) -> None:
    """Add a value on the way to the words of ramps that differ and have the same outline."""
    alike = defaultdict(list)
    for run, words in zip(runs, settings, strict=True):
        if isinstance(run.get(key), dict) and "t" in run[key]:
            alike[words[key]].append((run[key], words))
    for group in alike.values():
        ramps = [ramp for ramp, _ in group]
        if any(ramp != ramps[0] for ramp in ramps):
            for (_, words), text in zip(group, telling_values(ramps), strict=True):
                words[key] += f" ({text})"


def _setting(key: str, value: Any) -> str:
    label = KEYS[key].label if key in KEYS else None
    if value is None:
        return f"{label or key} = {KEYS[key].absent}"
    if isinstance(value, tuple):
        value = tuple(KEYS[key].absent if used is None else used for used in value)
    if label == "":
        return _value(value)
    if key == "initial":
        return f"from {_value(value)}"
    if key.startswith("disorder."):
        levels = value["value"] if isinstance(value, dict) else value
        return f"{column_label(key.removeprefix('disorder.'))} from {_value(levels)}"
    name = key.split(".", 1)[1].replace(".", " ") if is_coupling(key) and not label else key
    return f"{label or name} = {_value(value)}"


def _value(value: Any) -> str:
    match value:
        case {"t": _}:
            return outline(value)
        case {"until": times, "value": values}:
            return f"{_path(values)} until {_path(times)}"
        case {"mean": mean, "amplitude": amplitude, "period": period, "phase": phase}:
            shift = f" + {_value(phase)}" if phase else ""
            return rf"{_value(mean)} + {_value(amplitude)} cos($2\pi t$/{_value(period)}{shift})"
        case {"theta": theta, "phi": phi}:
            return rf"$\theta$ = {_value(theta)}, $\phi$ = {_value(phi)}"
        case {"from": path}:
            return literal(path)
        case {"amplitudes": amplitudes}:
            return _value(amplitudes)
        case dict():
            return ", ".join(f"{name} = {_value(part)}" for name, part in value.items())
        case tuple():  # a setting that was changed on the way
            return _path(value)
        case list():
            return f"[{', '.join(_abridged(value))}]"
        case float():
            return number(value)
    return str(value)


def _path(values: Sequence[Any]) -> str:
    return " → ".join(_abridged(values))


def _abridged(values: Sequence[Any]) -> list[str]:
    words = [_value(value) for value in values]
    return words if len(words) <= 4 else [*words[:2], "…", words[-1]]
