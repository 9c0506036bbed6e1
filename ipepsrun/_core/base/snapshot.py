"""The numbers of a dataclass as named arrays, and back."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ipepsrun._core.base.tensors import Tensor

Snapshot = Mapping[str, Tensor]


def stored_numbers(numbers: Mapping[str, Any]) -> dict[str, Tensor]:
    return {f"memory/{name}": np.array(value) for name, value in numbers.items()}


def restored_numbers(snapshot: Snapshot, names: Iterable[str]) -> dict[str, Any]:
    """One that an older file lacks is left out, and so keeps its default."""
    keys = {name: f"memory/{name}" for name in names}
    return {name: snapshot[key].item() for name, key in keys.items() if key in snapshot}


def group_of(snapshot: Snapshot, group: str) -> Snapshot:
    """The arrays whose names begin with that of a group, by the rest of their names."""
    parts = ((name.partition("/"), array) for name, array in snapshot.items())
    return {rest: array for (first, _, rest), array in parts if first == group}
