"""The rows of several runs as one table, for `export` and for pandas."""

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._kinds import TEMPERATURE
from ipepsrun._wording import beside

if TYPE_CHECKING:
    from ipepsrun._storage.results import Result


def joined_columns(results: Sequence["Result"], *, with_file: bool) -> list[str]:
    """The swept keys come first, and columns that were added later follow the older ones."""
    added = columns_with(Trait.ADDED)
    own = [(name, beside(result.point, name)) for result in results for name in result]
    columns = [key for result in results for key in result.point]
    columns += [name for name, _ in own if name == "step"]
    columns += [result.axis for result in results]
    columns += [column for name, column in own if name not in added]
    columns += ["file"] * with_file
    columns += [column for name, column in own if name in added]
    if any(result._has_temperature for result in results):
        columns = [*(column for column in columns if column != TEMPERATURE), TEMPERATURE]
    return list(dict.fromkeys(columns))


def at_its_end(result: "Result") -> "Result":
    """With only its last row; of a correlator, with every distance of that row."""
    along = result[result.axis]
    kept = along == along[-1:] if "r" in result and "step" not in result else slice(-1, None)
    return replace(result, columns={name: column[kept] for name, column in result.items()})


def data_frame(results: Sequence["Result"], *, with_file: bool = False) -> Any:
    try:
        pandas = import_module("pandas")
    except ModuleNotFoundError as error:
        if error.name != "pandas":
            raise
        message = "a DataFrame needs pandas. Install it with: pip install 'ipepsrun[pandas]'"
        raise ModuleNotFoundError(message, name="pandas") from None
    frames = [
        pandas.DataFrame(
            {**result.point, "file": str(result.path)}
            | {beside(result.point, name): column for name, column in result.items()}
        )
        for result in results
    ]
    if not frames:
        return pandas.DataFrame()
    return pandas.concat(frames, ignore_index=True)[joined_columns(results, with_file=with_file)]
