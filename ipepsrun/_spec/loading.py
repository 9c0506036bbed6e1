"""From a file, a mapping or stored text to a checked plan."""

from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from ipepsrun._core.dynamics.start import Origin
from ipepsrun._core.methods import AUTOMATIC_METHOD, METHODS
from ipepsrun._core.operators.catalogue import COUPLINGS, MODELS
from ipepsrun._kinds import BETA, KINDS, T_MIN
from ipepsrun._spec.advice import report_foreign_keys, report_unknown_keys
from ipepsrun._spec.chains import first_chain
from ipepsrun._spec.choices import Choices, read_choices
from ipepsrun._spec.courses import course_of
from ipepsrun._spec.draft import Draft
from ipepsrun._spec.entries import Entries, overridden, read_overrides, top_level
from ipepsrun._spec.errors import Fault, Faults, Place, SpecError
from ipepsrun._spec.format_1 import STORED_DEFAULTS
from ipepsrun._spec.keys import (
    AUTOMATIC_DEFAULTS,
    KEYS,
    STEP_KEYS,
    chain_key,
    foreign_keys,
    head,
    unused_end,
)
from ipepsrun._spec.paths import output_path
from ipepsrun._spec.plan import Plan
from ipepsrun._spec.rules import check_memory, check_rules
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.text import read_text
from ipepsrun._spec.tree import Entry, Node, Scalar, from_python, parse_document

STORED = "the stored spec"

_KINDS_ARE = f"The choices are {', '.join(KINDS)}."


def load_plan(
    source: Path | Mapping[str, Any],
    kind: str | None = None,
    overrides: Sequence[str] = (),
    *,
    runs_here: bool = True,
    output: str | None = None,
) -> Plan:
    """Read a user's spec, and check that every point fits this machine if it `runs_here`.

    `kind` is that of the command; without one, the spec decides. `overrides` are KEY=VALUE.
    `output`, as it was typed, beats that of the spec.
    """
    faults = Faults()
    unknown: list[Entry] = []
    root: Node | None
    if isinstance(source, Mapping):
        name, stem = "spec", None
        root = from_python(source, Place(name), faults)
    else:
        name, stem = str(source), Path(source).stem
        root = parse_document(read_text(Path(source)), name, faults)
    entries = top_level(root, name, faults, unknown)
    entries = overridden(entries, read_overrides(overrides, faults, unknown), faults)
    given, kind = _given(entries, unknown, name, kind, faults)
    choices = _checked(given, name, kind, _present_defaults(), faults, runs_here)
    _require_neighbours(choices)
    plan = _plan(choices, stem or kind)
    return plan.with_output(_output(plan, stem or kind, entries.get("output"), output))


def plan_from_yaml(text: str, *, source: str = STORED) -> Plan:
    """Read back what `Plan.to_yaml` wrote."""
    return _plan(*_stored(text, source))


def spec_from_yaml(text: str) -> Spec:
    """Read back what `Spec.to_yaml` wrote."""
    return single_run(_stored(text, STORED)[0])


def continued_plan(text: str, overrides: Sequence[str], *, runs_here: bool) -> Plan:
    return _plan(*continued(text, overrides, runs_here=runs_here))


def continued(
    text: str, overrides: Sequence[str], *, runs_here: bool = False
) -> tuple[dict[str, Choices], str]:
    """A stored spec with the changes of `--set`. It is about to run, so today's rules apply."""
    faults = Faults()
    unknown: list[Entry] = []
    entries = top_level(parse_document(text, STORED, faults), STORED, faults, unknown)
    changes = read_overrides(overrides, faults, unknown)
    match entries.get("measure_every"):
        # Stored text spells out this default, which would leave a new `measure_at` no effect.
        case entry if entry and "measure_at" in changes:
            if isinstance(entry.node, Scalar) and entry.node.text in ("1", None):
                del entries["measure_every"]
    given, kind = _given(overridden(entries, changes, faults), unknown, STORED, None, faults)
    return _checked(given, STORED, kind, _stored_defaults(), faults, runs_here), kind


def single_run(choices: dict[str, Choices]) -> Spec:
    message = "a single run cannot become a sweep. Give one value."
    if swept := [Fault(c.place, key, message) for key, c in choices.items() if c.swept]:
        raise SpecError(*swept)
    return Spec.assemble({key: c.values[0] for key, c in choices.items()})


def _stored(text: str, source: str) -> tuple[dict[str, Choices], str]:
    """What has been run stays readable on any machine, whatever rules have come since."""
    faults = Faults()
    unknown: list[Entry] = []
    entries = top_level(parse_document(text, source, faults), source, faults, unknown)
    given, kind = _given(entries, unknown, source, None, faults)
    choices = _completed(given, source, kind, _stored_defaults(), faults)
    faults.raise_any()
    return choices, kind


def _given(
    entries: Entries, unknown: list[Entry], source: str, command: str | None, faults: Faults
) -> tuple[dict[str, Choices], str]:
    """The values that the spec gives, and its kind of run."""
    if command is not None and command not in KINDS:
        raise faults.fatal(Place(source), "kind", f"'{command}' is not known. {_KINDS_ARE}")
    given = _with_implied_model(read_choices(entries, faults))
    given = report_unknown_keys(unknown, given, _kind(given, command), faults)
    kind = _kind(given, command)
    if kind is None and "kind" in given:  # and is refused already
        raise faults.error()
    if kind is None:
        curves = (kind for kind in KINDS.values() if not kind.axis.cap and not kind.own_key)
        ends = ", or ".join(f"{kind.axis.end_key} for a {kind.name} run" for kind in curves)
        remedy = f"Give {ends}, or else give kind. {_KINDS_ARE}"
        raise faults.fatal(
            Place(source), "kind", f"is missing, and no other key implies it. {remedy}"
        )
    if command and kind != command and given["kind"].values:
        faults.add(
            given["kind"].place,
            "kind",
            f"the spec is for a {kind} run, but the command is {command}. "
            f"Run `ipepsrun {kind}`, or change kind.",
        )
    return given, kind


def _with_implied_model(given: dict[str, Choices]) -> dict[str, Choices]:
    """`circuit` or `terms` says which model it is, unless other keys say otherwise."""
    heads = {head(key): choices.place for key, choices in given.items()}
    named = given["model"].values if "model" in given else ()
    if "circuit" in heads and (not named or (named == ("custom",) and "terms" not in heads)):
        return given | {"model": Choices(heads["circuit"], ("circuit",))}
    if "terms" in heads and "model" not in given and heads.keys().isdisjoint(COUPLINGS):
        return given | {"model": Choices(heads["terms"], ("custom",))}
    return given


def _checked(
    given: dict[str, Choices],
    source: str,
    kind: str,
    defaults: Mapping[str, Any],
    faults: Faults,
    runs_here: bool,
) -> dict[str, Choices]:
    choices = _completed(report_foreign_keys(given, kind, faults), source, kind, defaults, faults)
    draft = Draft(choices, kind, faults)
    check_rules(draft)
    if runs_here:
        check_memory(draft)
    faults.raise_any()
    return choices


def _require_neighbours(choices: dict[str, Choices]) -> None:
    """Not a rule of stored specs: the file of one point goes on without its sweep."""
    start = first_chain(choices["initial"].values) if "initial" in choices else None
    if start and not chain_key(key for key, each in choices.items() if each.swept):
        message = (
            f"{start.name} starts each point of a sweep from its neighbour along a coupling, and "
            "no coupling is swept. Give one a list or a range, or remove initial."
        )
        raise SpecError(Fault(choices["initial"].place, "initial", message))


def _present_defaults() -> dict[str, Any]:
    return {name: key.default for name, key in KEYS.items() if name not in STEP_KEYS}


def _stored_defaults() -> dict[str, Any]:
    return _present_defaults() | dict(STORED_DEFAULTS)


def _completed(
    given: dict[str, Choices], source: str, kind: str, defaults: Mapping[str, Any], faults: Faults
) -> dict[str, Choices]:
    """The values of all keys that apply, given or by default, in the order of `KEYS`."""
    defaults = {**defaults, "kind": kind}
    starts = given["initial"].values if "initial" in given else ()
    if any(isinstance(start, Origin) for start in starts) or any(
        "." in key and head(key) in ("jumps", "disorder") for key in given
    ):
        defaults["method"] = AUTOMATIC_METHOD  # such runs need a D at which no other is affordable
    if "D" not in given or None in given["D"].values:
        defaults |= AUTOMATIC_DEFAULTS
        if "method" not in given or not any(given["method"].values):
            defaults["method_change"] = "allowed"
    stated = {key for key, choices in given.items() if any(v is not None for v in choices.values)}
    defaults |= course_of(KINDS[kind]).defaults(stated)
    if "method" in given and any(METHODS[name].ansatz for name in given["method"].values if name):
        defaults["ansatz"] = None
    if "measure_at" in given and any(given["measure_at"].values):
        defaults["measure_every"] = None
    if KINDS[kind].axis.step_key in STEP_KEYS.intersection(given):
        del defaults["dtau"]
    models = given["model"].values if "model" in given else [defaults["model"]]
    unused = foreign_keys(kind, models or MODELS) | {unused_end(T_MIN in given)}
    defaults["initial"] = MODELS[models[0]].initial if models else defaults["initial"]
    defaults["initial"] = course_of(KINDS[kind]).initial or defaults["initial"]

    choices: dict[str, Choices] = {}
    for name, key in KEYS.items():
        if name in unused:
            continue
        if parts := {part: value for part, value in given.items() if head(part) == name}:
            choices |= parts
        elif key.if_missing:
            if not faults.concern(name):
                faults.add(Place(source), name, f"is missing. {key.if_missing}")
            choices[name] = Choices(Place(source), ())
        elif name in defaults:
            choices[name] = Choices(Place(source), (defaults[name],), is_default=True)
    if "momenta" in choices and "momentum" not in stated:
        place, listed, *_ = choices["momenta"]
        choices["momentum"] = Choices(place, tuple(dict.fromkeys(chain(*listed))), swept=True)
    return choices


def _kind(given: dict[str, Choices], command: str | None) -> str | None:
    keys = {BETA.end_key if key == T_MIN else key for key in given}
    by_own_key = (name for name, kind in KINDS.items() if kind.own_key in keys)
    by_end = (name for name, kind in KINDS.items() if kind.axis.end_key in keys)
    implied = next(chain(by_own_key, by_end), None)
    if "kind" not in given:
        return command or implied
    return next(iter(given["kind"].values), implied or command)


def _plan(choices: dict[str, Choices], stem: str) -> Plan:
    swept = tuple(key for key, value in choices.items() if value.swept)
    output = choices["output"].values[0] or Path(stem if swept else f"{stem}.h5")
    values = {key: value.values for key, value in choices.items() if key != "output"}
    return Plan(values, swept, output)


def _output(plan: Plan, stem: str, entry: Entry | None, flag: str | None) -> Path:
    """The flag beats the key, and both can name just the folder for the file of one run."""
    typed = entry.node.text if entry and isinstance(entry.node, Scalar) else None
    name = None if plan.is_sweep else f"{stem}.h5"
    if flag is None:
        return output_path(typed, name, entry.place) if entry and typed else plan.output
    path = output_path(flag, name)
    if entry and typed and name and path != output_path(flag, None):
        return path.with_name(output_path(f"./{typed.rpartition('/')[2]}", name, entry.place).name)
    return path
