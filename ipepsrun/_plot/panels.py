"""Which columns a figure shows, and whether its runs and tables fit together."""

from collections.abc import Sequence
from difflib import get_close_matches

from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._kinds import AXES, BETA, TEMPERATURE
from ipepsrun._plot.bands import error_widths
from ipepsrun._plot.curves import SPIN_COLUMNS, unphysical
from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.reference import Reference
from ipepsrun._storage import Result
from ipepsrun._wording import is_error_column

_BOOKKEEPING = ("step", *AXES, *columns_with(Trait.FLAG))
_NOISE = 1e-6


def choose_columns(
    results: Sequence[Result], references: Sequence[Reference], asked: Sequence[str]
) -> list[str]:
    """The columns asked for or, without any, those that have something to show."""
    _check_one_axis(results, references)
    known = [
        column
        for column in results[0].columns
        if column not in _BOOKKEEPING and all(column in result for result in results)
        if column != TEMPERATURE or not any(result._has_temperature for result in results)
    ]
    spelling = {column.lower().replace(" ", ""): column for column in reversed(known)}
    spelt = (
        name if name in known else spelling.get(name.lower().replace(" ", ""), name.lower())
        for name in asked
    )
    columns = list(dict.fromkeys(spelt))
    for column in columns:
        if column not in known:
            hints = [f" Did you mean {near}?" for near in get_close_matches(column, known, 1)]
            raise PlotError(
                f"these runs have no observable {column!r}.{''.join(hints)} "
                f"Their columns are {', '.join(known)}."
            )
    columns = columns or _default_columns(results, references, known)
    for reference in references:
        if not any(column in reference.columns for column in columns):
            raise PlotError(
                f"{reference.path} has none of the plotted columns, {', '.join(columns)}. "
                f"It has {', '.join(reference.columns)}.{_hint(reference, known)}"
            )
    return columns


def _hint(reference: Reference, known: Sequence[str]) -> str:
    """What keeps a measured susceptibility from being compared."""
    if reference.axis != BETA.name:
        return ""
    if "susceptibility" in reference.columns and "susceptibility" not in known:
        return " The runs need `observables: [susceptibility]` in their spec."
    if "susceptibility" not in reference.columns and reference.columns.keys() & {"chi", "χ"}:
        return " If χ is the susceptibility, name its column susceptibility."
    return ""


def _check_one_axis(results: Sequence[Result], references: Sequence[Reference]) -> None:
    if not results:
        raise PlotError("there is no run to plot: no point of the sweep has begun.")
    first = results[0]
    others: list[Result | Reference] = [*results, *references]
    for other in others:
        if other.axis != first.axis:
            raise PlotError(
                f"{first.path} runs along {first.axis} and {other.path} along {other.axis}. "
                "Plot each kind of run in a figure of its own."
            )


def _default_columns(
    results: Sequence[Result], references: Sequence[Reference], known: Sequence[str]
) -> list[str]:
    """The usual values that differ from zero, any beyond ±1, the tables', energy and error."""
    observables = results[0].spec.get("observables", ())
    wanted = {"energy", *observables}
    for column in [*columns_with(Trait.USUAL), *(f"{name}_imag" for name in observables)]:
        if column in known and any(_differs_from_zero(run, column) for run in results):
            wanted.add(column)
    for column in SPIN_COLUMNS:
        if column in known and any(unphysical(run[column]).any() for run in results):
            wanted.add(column)
    for reference in references:
        if "step" not in reference.columns:  # an exported run has every column
            # D tells how its values were found, and a thermal table may mean anything by chi.
            settings = {"D", "chi"} if reference.axis == BETA.name else {"D"}
            wanted.update(n for n in reference.columns.keys() - settings if not is_error_column(n))
    return [*(column for column in known if column in wanted - {"error"}), "error"]


def _differs_from_zero(result: Result, column: str) -> bool:
    return bool((abs(result[column]) > error_widths(result, column) + _NOISE).any())
