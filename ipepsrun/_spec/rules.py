"""The rules that join several keys.

Each rule looks only at the combinations of the few keys that it depends on, so a bad point is
found without building every point of a large sweep. A rule is skipped if one of those keys is
refused already, since its fault would only be an echo.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

from ipepsrun._core.geometry.lattice import LATTICES
from ipepsrun._core.methods import METHODS
from ipepsrun._core.methods.ansatz import ANSATZES
from ipepsrun._core.operators.catalogue import COUPLINGS, FIELDS, MODELS, keys_of
from ipepsrun._core.operators.couplings import Drive, Ramp
from ipepsrun._core.operators.terms import TermName
from ipepsrun._core.processes import Process, process_of
from ipepsrun._kinds import KINDS
from ipepsrun._machine import machine_memory
from ipepsrun._spec.choices import Choices
from ipepsrun._spec.courses import course_of
from ipepsrun._spec.errors import Faults
from ipepsrun._spec.keys import KEYS, STEP_LENGTHS, Role, head, is_coupling
from ipepsrun._spec.magnitudes import out_of_range
from ipepsrun._spec.operator_names import TERMS
from ipepsrun._spec.operator_rules import (
    SITE_KEYS,
    layers_that_do_not_commute,
    misfits,
    non_hermitian_terms,
)
from ipepsrun._spec.resources import memory_shortage
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.stages import Stages

MAX_STEPS = 10_000_000
MAX_LEVELS = 64
MAX_DISTANCES = 200  # HDF5 describes the columns of a table in at most 64 kB

_SIZE_KEYS = (
    *SITE_KEYS,
    "lattice",
    "D",
    "D_max",
    "chi",
    "chi_max",
    "global_chi",
    "method",
    "ansatz",
)


class Rules:
    """The checks on a spec whose defaults are filled in. Each reports its first bad point."""

    def __init__(self, choices: dict[str, Choices], kind: str, faults: Faults) -> None:
        self._choices, self._kind, self._faults = choices, KINDS[kind], faults
        self._refused = {head(key) for key, value in choices.items() if not value.values}
        self._physics = [key for key in choices if KEYS[head(key)].role is Role.PHYSICS]

    def check_all(self) -> None:
        """All that holds on any machine."""
        self.check_random_fields()
        self.check_process()
        self.check_step_count()
        self.check_magnitudes()
        self.check_suffixes()
        self.check_rates()
        self.check_circuit()
        self.check_operators()
        self.check_ansatz()
        self.check_method()
        self.check_largest_bond()
        self.check_goal()
        self.check_correlators()

    def check_step_count(self) -> None:
        """Of the steps that the spec sets. A run that chooses its own may aim at any end."""
        axis = self._kind.axis
        end = max(self._values(axis.end_key), default=0)
        if axis.cap:
            if end > MAX_STEPS:
                self._refuse(axis.end_key, f"is {end:g}, and the limit is 10 million. Lower it.")
            return
        step_key = axis.step_key if axis.step_key in self._choices else "dtau"
        for given in self._values(step_key):
            if given is None and not any(self._values("D")):
                continue
            stages = Stages.of(given or KEYS["dtau"].default)
            stages *= axis.per_dtau if step_key == "dtau" or given is None else 1
            if given is None or self._choices[step_key].is_default:
                if "D" in self._refused:
                    return
                step, remedy = f"the default {stages.value[0]:g}", f"Give a larger {axis.step_key}"
            else:
                step, remedy = f"{min(stages.value):.3g}", f"Raise {step_key}"
            if (steps := stages.steps_to(end)) > MAX_STEPS + 1e-6:
                count = f"{steps:.3g}" if steps < 1e15 else "far too many"
                self._refuse(
                    axis.end_key,
                    f"reaching {end:g} takes {count} steps of {step}, and the limit is "
                    f"10 million. {remedy}, or lower {axis.end_key}.",
                )
                return

    def check_magnitudes(self) -> None:
        values = {k: c.values for k, c in self._choices.items() if head(k) not in self._refused}
        if self._kind.axis.end_key in self._refused:  # a step that is too short is to blame there
            values = {key: each for key, each in values.items() if key not in STEP_LENGTHS}
        for key, reason in out_of_range(values, self._kind.axis):
            self._refuse(key, reason)

    def check_memory(self) -> None:
        """With the first value of each coupling. Every point is checked again when it starts."""
        have = machine_memory()
        jumps = (key for key in self._choices if head(key) == "jumps")
        for spec in self._specs(*_SIZE_KEYS, *jumps, falling=True):
            if shortage := memory_shortage(spec, have):
                key, reason = shortage
                self._faults.add(self._choices[key or "D"].place, key, reason)
                return

    def check_process(self) -> None:
        refusal = process_of(self._kind).refusal
        for key, choices in self._choices.items():
            parts = [part for value in choices.values for part in _flat(value)]
            if key.endswith(".period"):  # a drive that is swept comes in parts
                parts = [Drive(0.0, 1.0, period, 0.0) for period in choices.values]
            if reason := next(filter(None, (refusal(key, part) for part in parts)), None):
                self._refuse(key, reason)

    def check_suffixes(self) -> None:
        lattices = [LATTICES[name] for name in self._values("lattice")]
        for key, lattice in product(self._choices, lattices):
            for term in self._terms(key):
                if term.suffix and term.suffix not in lattice.suffixes:
                    known = ", ".join(f"@{suffix}" for suffix in lattice.suffixes)
                    message = f"the {lattice.name} lattice has no @{term.suffix}. It has {known}."
                    self._refuse(key, message)

    def check_rates(self) -> None:
        for key in (key for key in self._choices if head(key) == "jumps"):
            rates = [rate for value in self._values(key) for rate in _flat(value)]
            if key.endswith(".amplitude"):  # a drive that is swept comes in parts
                means = self._values(key.removesuffix("amplitude") + "mean")
                rates = [mean - abs(amplitude) for mean, amplitude in product(means, rates)]
            elif key.count(".") > 1:
                continue
            if (least := min(map(_least, rates), default=0)) < 0:
                self._refuse(
                    key, f"{least:g} is out of range. Give a rate of at least 0 at all times."
                )

    def check_circuit(self) -> None:
        if "circuit" not in self._values("model"):
            return
        if "circuit" not in self._kind.keys:
            self._refuse("model", "a circuit evolves in real time. Run `ipepsrun quench`.")
        for key in "t_max", "measure_at":
            times = (t for v in self._values(key) for t in (v if isinstance(v, tuple) else (v,)))
            if odd := next((time for time in times if time % 1), None):
                self._refuse(
                    key, f"{odd:g} is not a whole number, and t counts periods of the circuit."
                )

    def check_operators(self) -> None:
        if any(self._values("levels")) and set(self._values("spin")) - {KEYS["spin"].default}:
            self._refuse("levels", "stands in place of spin. Remove one of the two.")
        starts = (key for key in self._choices if head(key) == "initial")
        listed = [key for key in self._choices if head(key) in ("correlators", "observables")]
        whole = (key for key in self._choices if key in ("terms", "circuit", "jumps", "disorder"))
        own = [key for key in self._physics if self._has_own_operators(key)]
        for rule, keys in (
            (misfits, [*SITE_KEYS, *starts, *whole]),
            (non_hermitian_terms, own),
            (layers_that_do_not_commute, [*SITE_KEYS, "lattice", "circuit"]),
        ):
            for spec in self._specs(*keys, first=listed):
                if refusals := dict(rule(spec)):
                    for key, message in refusals.items():
                        self._refuse(key, message)
                    return

    def check_ansatz(self) -> None:
        depends_on_order = "ansatz" in course_of(self._kind).open_keys
        for name in filter(None, self._values("ansatz")):
            if reason := self._first_obstacle(ANSATZES[name].obstacle, depends_on_order):
                self._refuse("ansatz", f"{name} cannot hold this run: {reason}. Use checkerboard.")

    def check_method(self) -> None:
        for name in filter(None, self._values("method")):
            method = METHODS[name]
            reason = self._first_obstacle(method.obstacle)
            if method.ansatz:
                reason = reason or self._first_obstacle(ANSATZES[method.ansatz].obstacle)
                if not reason and set(self._values("ansatz")) - {None, method.ansatz}:
                    self._refuse("ansatz", f"{name} works with {method.ansatz} alone. Use that.")
            if reason:
                self._refuse("method", f"{name} cannot serve this run: {reason}. Use ntu.")

    def check_largest_bond(self) -> None:
        bonds, limits = (list(filter(None, self._values(key))) for key in ("D", "D_max"))
        if bonds and limits and max(bonds) > min(limits):
            message = f"is {min(limits)}, and D is {max(bonds)}. Raise D_max, or set it to auto."
            self._refuse("D_max", message)

    def check_random_fields(self) -> None:
        levels = 1
        for key in (key for key in self._choices if key.startswith("disorder.")):
            field = key.partition(".")[2]
            for model in self._values("model"):
                has_terms = not MODELS[model].couplings
                is_of_a_circuit = (
                    model == "circuit" and field in FIELDS and not any(self._values("levels"))
                )
                is_known = (
                    field in keys_of(model) or is_of_a_circuit or (has_terms and field[0].isupper())
                )
                if not is_known:
                    instead = "a term, such as Z" if field in COUPLINGS else "a field, such as h_z"
                    self._refuse(key, f"model {model} has no {field}. Name {instead}.")
            levels *= max((len(given.value) for given in self._values(key)), default=1)
            if levels > MAX_LEVELS:
                message = (
                    f"a site then has {levels} possible fields, and the limit is {MAX_LEVELS}."
                )
                self._refuse(key, f"{message} List fewer values.")
                return

    def check_goal(self) -> None:
        rates = (self._values(key) for key in self._choices if key.startswith("jumps."))
        if any(self._values("until")) and "jumps" not in self._refused and not any(map(any, rates)):
            self._refuse(
                "until", "only a run with jumps has a steady state. Add some, or remove it."
            )

    def check_correlators(self) -> None:
        keys = [key for key in self._choices if key.startswith("correlators.")]
        if (total := sum(max(self._values(key), default=0) for key in keys)) > MAX_DISTANCES:
            message = f"the distances add up to {total}, and a row holds {MAX_DISTANCES}."
            self._refuse(keys[-1], f"{message} For more, use `ipepsrun measure --correlator`.")

    def _first_obstacle(
        self, obstacle: Callable[[Process], str | None] | None, at_each_field: bool = False
    ) -> str | None:
        # A field that acts on all sites alike changes no symmetry of the lattice, only its order.
        keys = (key for key in self._physics if at_each_field or not self._is_uniform_field(key))
        specs = self._specs(*keys)
        # A stored start is judged when it is read.
        plain = (spec.with_keys(initial="+x") if spec.origin else spec for spec in specs)
        reasons = (obstacle(spec.process()) for spec in plain) if obstacle else ()
        return next(filter(None, reasons), None)

    def _values(self, key: str) -> tuple[Any, ...]:
        return self._choices[key].values if key in self._choices else ()

    def _terms(self, key: str) -> list[TermName]:
        """Those that a key multiplies or names."""
        outer, *inner = key.split(".")
        if outer in ("terms", "circuit"):
            given = inner[outer == "circuit" :][:1]
            names = given or [name for value in self._values(key) for name in _names(value)]
        elif outer == "observables":
            names = [TERMS.find(typed) or "" for listed in self._values(key) for typed in listed]
        else:
            names = [n for m in self._values("model") for n in MODELS[m].couplings.get(outer, ())]
        return [TermName.of(name) for name in dict.fromkeys(names)]

    def _has_own_operators(self, key: str) -> bool:
        return head(key) not in COUPLINGS and any(
            set(t.letters) - set("XYZ") for t in self._terms(key)
        )

    def _is_uniform_field(self, key: str) -> bool:
        is_a_term = is_coupling(key) and head(key) != "jumps"
        return is_a_term and not any(term.on_pairs or term.suffix for term in self._terms(key))

    def _specs(
        self, *keys: str, first: Sequence[str] = (), falling: bool = False
    ) -> Iterator[Spec]:
        """A run for each combination of `keys`, with the first value of all other physics.

        So do the keys in `first`. No others may matter. `falling` starts from the ends of the
        lists, where the largest values tend to be.
        """
        lists = {key: self._values(key)[:1] for key in (*self._physics, *first)}
        lists |= {
            key: self._values(key)[:: -1 if falling else 1] for key in keys if key in self._choices
        }
        if self._refused.isdisjoint(map(head, lists)):
            for values in product(*lists.values()):
                given = dict(zip(lists, values, strict=True))
                # Any D will do for a rule that does not ask for it, and it spares the choices.
                yield Spec.assemble({"kind": self._kind.name, "D": 1, **given})

    def _refuse(self, key: str, message: str) -> None:
        self._refused.add(head(key))
        related = (
            k for k in self._choices if f"{k}.".startswith(f"{key}.") or key.startswith(f"{k}.")
        )
        label = key.removesuffix(".period").removesuffix(
            ".amplitude" if head(key) == "jumps" else ""
        )
        self._faults.add(self._choices[next(related)].place, label, message)


def _flat(value: object) -> list[Any]:
    if not isinstance(value, dict):
        return [value]
    return [part for inner in value.values() for part in _flat(inner)]


def _names(terms: object) -> list[str]:
    """Of the terms in a mapping, or in the layers of a circuit."""
    items = terms.items() if isinstance(terms, dict) else ()
    return [n for name, part in items for n in (_names(part) if isinstance(part, dict) else [name])]


def _least(rate: float | Ramp | Drive) -> float:
    if isinstance(rate, Drive):
        return rate.mean - abs(rate.amplitude)
    return min(rate.values) if isinstance(rate, Ramp) else rate
