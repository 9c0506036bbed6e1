"""What to do about a key that is unknown, or that belongs to another kind of run or model.

A key is suggested only if this spec can take it. The key that a fault points to then counts as
given and refused, so that no later check reports its absence as a second fault.
"""

import re
from collections.abc import Sequence

from ipepsrun._core.operators.catalogue import MODELS, keys_of
from ipepsrun._core.processes import process_of
from ipepsrun._kinds import BETA, KINDS, T_MIN, TIME
from ipepsrun._spec.choices import Choices
from ipepsrun._spec.entries import OVERRIDE, nearest_key, report_unknown, rivals
from ipepsrun._spec.errors import Faults, Place
from ipepsrun._spec.keys import KEYS, foreign_keys, head
from ipepsrun._spec.names import already_given, fold
from ipepsrun._spec.tree import Entry
from ipepsrun._wording import listed

Given = dict[str, Choices]

_TEMPERATURE = re.compile(r"(k_?B?_?)?T(_?(min|end|final|low|stop))?|(?i:(\w+_)?temp\w*)")
_ENDS = (BETA.end_key, T_MIN)
_COOLING = "A thermal run cools from T = ∞ to T_min, or to beta_max in β = 1/T."


def report_unknown_keys(
    unknown: Sequence[Entry], given: Given, kind: str | None, faults: Faults
) -> Given:
    """Returns `given`, and as refused the keys that the unknown ones seem to mean."""
    meanings = [(entry, _meaning(entry.key, kind, _models(given))) for entry in unknown]
    marked = dict(given)
    # The model comes first, as it decides which of the others can be suggested.
    for entry, meant in sorted(meanings, key=lambda pair: pair[1] != "model"):
        if meant is None:
            advice = f"`ipepsrun init {kind or 'quench'}` prints a spec with the main keys."
        elif reason := _why_foreign(head(meant), kind, _models(marked)):
            advice = f"It resembles {meant}, which {reason} Remove it."
        else:
            if taken := _taken(meant, given, entry.place):
                advice = already_given(taken if taken in _ENDS else meant, given[taken].place.line)
            else:
                advice = f"Did you mean {meant}?"
            if meant in _ENDS and "beta" not in entry.key.lower():
                advice += f" {_COOLING}"
            _mark_refused(head(meant), marked, entry.place)
        report_unknown(entry, entry.key, advice, faults)
    return marked


def report_foreign_keys(given: Given, kind: str, faults: Faults) -> Given:
    """Returns `given`, and as refused the keys that are advised in place of foreign ones."""
    marked, models = dict(given), _models(given)
    names = {head(key): choices.place for key, choices in given.items()}
    for name, place in names.items():
        if not (reason := _why_foreign(name, kind, models)):
            continue
        if name not in foreign_keys(kind, []):
            fitting = [m for m in MODELS if not _foreign_to_model(kind, m).intersection(names)]
            other = f", or set model to {listed(fitting, 'or')}" if fitting else ""
            faults.add(place, name, f"{reason} Remove it{other}.")
        elif refusal := process_of(KINDS[kind]).refusal(name, None):
            faults.add(place, name, refusal)
        else:
            remedy = "Remove it"
            if (own := _counterpart(name, kind)) and names.keys().isdisjoint(rivals(own)):
                remedy = f"Use {own}"
                _mark_refused(own, marked, place)
            fitting = [other for other in KINDS if foreign_keys(other, []).isdisjoint(names)]
            other = f", or run `ipepsrun {fitting[0]}`" if fitting and "kind" not in names else ""
            faults.add(place, name, f"{reason} {remedy}{other}.")
    return marked


def _meaning(typed: str, kind: str | None, models: Sequence[str]) -> str | None:
    """The key that an unknown one stands for. In a thermal run, a T is a temperature."""
    if typed == "t" and "bose_hubbard" in models:  # the usual name of the hopping
        return "J"
    if fold(typed) == "delta" and "rydberg" in models:
        return "detuning"
    axis = KINDS[kind].axis if kind else None
    if axis is not TIME and _TEMPERATURE.fullmatch(typed):
        return T_MIN
    nearest = nearest_key(typed)
    return BETA.end_key if axis is BETA and nearest == TIME.end_key else nearest


def _why_foreign(name: str, kind: str | None, models: Sequence[str]) -> str | None:
    if kind and name in foreign_keys(kind, []):
        owners = listed([other.name for other in KINDS.values() if name in other.keys], "and")
        return f"is a key of {owners} runs, and this is a {kind} run."
    if model := next((m for m in models if name in MODELS[m].needless_keys), None):
        return f"sets the Trotter step, and a {model} has none, as its gates are exact."
    owners = listed([model for model in MODELS if name in keys_of(model)], "or")
    if owners and (model := next((m for m in models if name not in keys_of(m)), None)):
        return f"is a key of model {owners}, but model {model} takes {', '.join(keys_of(model))}."
    return None


def _foreign_to_model(kind: str, model: str) -> set[str]:
    return foreign_keys(kind, [model]) - foreign_keys(kind, [])


def _counterpart(name: str, kind: str) -> str | None:
    """The end or the step of this kind of run, for that of another."""
    axis, name = KINDS[kind].axis, BETA.end_key if name in (T_MIN, BETA.name) else name
    if name == BETA.end_key and BETA.name in KINDS[kind].keys:
        return BETA.name
    for other in (other.axis for other in KINDS.values() if not axis.cap and not other.axis.cap):
        if name in (other.end_key, other.step_key):
            return axis.end_key if name == other.end_key else axis.step_key
    return None


def _models(given: Given) -> Sequence[str]:
    return given["model"].values if "model" in given else (KEYS["model"].default,)


def _taken(meant: str, given: Given, place: Place) -> str | None:
    """The key that `meant` would repeat. `--set` may override a file, but not itself."""
    repeated = (key for key in given if meant in (key, *rivals(head(key))))
    return next(
        (key for key in repeated if (given[key].place == OVERRIDE) == (place == OVERRIDE)), None
    )


def _mark_refused(name: str, given: Given, place: Place) -> None:
    given.setdefault(name, Choices(place, ()))
