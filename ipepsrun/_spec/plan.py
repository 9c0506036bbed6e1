"""What a spec asks for: one run, or the points of a sweep."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, overload

from ipepsrun._core.dynamics.start import Origin
from ipepsrun._core.geometry.wave_vector import WaveVector
from ipepsrun._spec.chains import DIRECTIONS, chain_of
from ipepsrun._spec.file_names import crowded_out, exact_name, readable_name
from ipepsrun._spec.keys import KEYS, chain_key, head, nest
from ipepsrun._spec.spec import Spec
from ipepsrun._spec.writing import inline, tidy, to_yaml


@dataclass(frozen=True)
class Point:
    """One run of a plan. `values` holds its swept keys, each as a number or a string."""

    name: str
    values: dict[str, int | float | str]
    spec: Spec
    possible_names: tuple[str, ...]  # of its file; a new one takes the first
    neighbour: str | None = None  # the name of the point from whose result it starts

    def continuing(self, stored: Spec) -> Spec:
        """The spec, with those swept values of its file that differ only by rounding."""
        old = {key: getattr(stored, key) for key in map(head, self.values) if hasattr(stored, key)}
        same = {k: value for k, value in old.items() if tidy(value) == tidy(getattr(self.spec, k))}
        return self.spec.with_keys(**same)


@dataclass(frozen=True)
class Plan:
    """`choices` lists the values of every key but `output`; only swept keys can have several."""

    choices: Mapping[str, tuple[Any, ...]]
    swept_keys: tuple[str, ...]
    output: Path

    @property
    def kind(self) -> str:
        return str(self.choices["kind"][0])

    @property
    def is_sweep(self) -> bool:
        return bool(self.swept_keys)

    @property
    def has_stored_start(self) -> bool:
        return any(isinstance(start, Origin) for start in self.choices.get("initial", ()))

    @property
    def points(self) -> Sequence[Point]:
        """Every combination, the last swept key running fastest. Each is built when asked for."""
        return _Points(self)

    def point(self, swept: Mapping[str, Any]) -> Point:
        """The point at which the swept keys have these values."""
        names = self._file_names(swept) if self.is_sweep else (self.output.name,)
        name = self._name_among(names)
        output = self.output / name if self.is_sweep else self.output
        spec = Spec.assemble({**self._fixed, **swept, "output": output})
        cells = {key: _cell(key, value) for key, value in _spelt_out(swept).items()}
        return Point(name, cells, spec, names, self._neighbour(swept, spec))

    def with_output(self, output: Path) -> Self:
        return replace(self, output=output)

    def to_yaml(self) -> str:
        """The spec with every default filled in and every range written out."""
        values = {k: v if k in self.swept_keys else v[0] for k, v in self.choices.items()}
        if "momentum" in self.swept_keys:  # it follows from `momenta`
            del values["momentum"]
        return to_yaml(nest(values) | {"output": self.output})

    def _neighbour(self, swept: Mapping[str, Any], spec: Spec) -> str | None:
        if not ((chain := chain_of(spec.initial)) and (key := chain_key(self.swept_keys))):
            return None
        values = self.choices[key]
        place = values.index(swept[key]) + DIRECTIONS[chain.direction]
        if not 0 <= place < len(values):
            return None
        return self._name_among(self._file_names({**swept, key: values[place]}))

    def _name_among(self, names: Sequence[str]) -> str:
        """A file that is there under its exact name keeps it."""
        return names[-1] if names[1:] and os.path.lexists(self.output / names[-1]) else names[0]

    def _file_names(self, swept: Mapping[str, Any]) -> tuple[str, ...]:
        readable, exact = readable_name(_spelt_out(swept)), exact_name(_spelt_out(swept))
        is_taken = any(repr(value) in self._crowded_out[key] for key, value in swept.items())
        return (exact,) if is_taken or readable == exact else (readable, exact)

    @cached_property
    def _crowded_out(self) -> dict[str, set[str]]:
        return {key: crowded_out(key, self.choices[key]) for key in self.swept_keys}

    @cached_property
    def _fixed(self) -> dict[str, Any]:
        return {key: values[0] for key, values in self.choices.items()}


class _Points(Sequence[Point]):
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._axes = {key: plan.choices[key] for key in plan.swept_keys}

    def __len__(self) -> int:
        return math.prod(map(len, self._axes.values()))

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> list[Point]: ...
    def __getitem__(self, index: int | slice) -> Point | list[Point]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        rest, stride = range(len(self))[index], len(self)
        swept = {}
        for key, values in self._axes.items():
            stride //= len(values)
            position, rest = divmod(rest, stride)
            swept[key] = values[position]
        return self._plan.point(swept)


def _spelt_out(swept: Mapping[str, Any]) -> dict[str, Any]:
    """With a momentum as its two components."""
    parts = (v.columns if isinstance(v, WaveVector) else {k: v} for k, v in swept.items())
    return {key: value for part in parts for key, value in part.items()}


def _cell(key: str, value: object) -> int | float | str:
    if value is None:
        return KEYS[key].absent
    return value if isinstance(value, int | float | str) else inline(value)
