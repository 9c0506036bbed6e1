"""The table of the columns of a row, in their order. A new one goes at the end."""

from collections.abc import Callable, Mapping
from enum import Flag, auto
from typing import NamedTuple

from ipepsrun._core.states.local_values import LocalValues

Row = dict[str, float | int]


class Trait(Flag):
    NONE = 0
    SPIN = auto()  # lies within ±1, and `error` covers it
    LOGARITHMIC = auto()  # in a figure
    FLAG = auto()  # 0 or 1, and not drawn
    SETTING = auto()  # says how the row was made, and may share its name with a spec key
    OF_THE_STEP = auto()  # and not of the state, so `measure` leaves it out
    ADDED = auto()  # since format 1: old rows lack it, and it follows the column `file`
    INFO = auto()  # shown by `info`
    SUMMARY = auto()  # shown when a run ends
    BRIEF = auto()  # shown by `info` for each point of a sweep
    USUAL = auto()  # drawn without being asked for, and shown at the end, unless it is zero


class Column(NamedTuple):
    name: str
    label: str  # in a figure
    traits: Trait = Trait.NONE
    # For one that the solver does not give itself. None leaves it out of this run's rows.
    value: Callable[[LocalValues], float | None] | None = None


def _spin(name: str, traits: Trait = Trait.NONE) -> Column:
    return Column(name, rf"$\langle {name.upper()} \rangle$", Trait.SPIN | Trait.INFO | traits)


def _staggered(letter: str, traits: Trait) -> Column:
    label = rf"staggered $\langle {letter} \rangle$"
    return Column(f"{letter.lower()}_stag", label, Trait.SPIN | Trait.INFO | traits)


def _square(letter: str) -> Column:
    def value(values: LocalValues) -> float | None:
        return sum(values.on_sites(f"{letter}^2")) / 2 if values.spin.dim > 2 else None

    label = rf"$\langle {letter}^2 \rangle$"
    return Column(f"{letter.lower()}2", label, Trait.SPIN | Trait.INFO | Trait.ADDED, value)


_MAIN = Trait.INFO | Trait.SUMMARY | Trait.USUAL
_LOSS = Trait.LOGARITHMIC | Trait.OF_THE_STEP
_CHOSEN = Trait.SETTING | Trait.OF_THE_STEP | Trait.ADDED | Trait.INFO
_COLUMNS = (
    _spin("x", _MAIN | Trait.BRIEF),
    _spin("y", _MAIN),
    _spin("z", _MAIN | Trait.BRIEF),
    _staggered("Z", _MAIN),
    _spin("xx"),
    _spin("yy"),
    _spin("zz", _MAIN),
    Column("energy", "energy per site", Trait.INFO | Trait.SUMMARY | Trait.BRIEF),
    Column("infidelity", "infidelity per site and step", _LOSS | Trait.INFO),
    Column("error", "estimated error", _LOSS | Trait.INFO | Trait.SUMMARY | Trait.BRIEF),
    Column("trusted", "trusted", Trait.FLAG | Trait.OF_THE_STEP | Trait.INFO),
    Column("xi", r"correlation length $\xi$", Trait.INFO),
    Column("log_z", r"$\ln Z$ per site", Trait.INFO),
    Column("free_energy", "free energy per site"),
    Column("entropy", "entropy per site"),
    Column("specific_heat", "specific heat per site"),
    Column("error_truncation", "error from truncation", _LOSS),
    Column("error_chi", r"error from finite $\chi$", Trait.LOGARITHMIC),
    Column("error_trotter", "Trotter error", _LOSS),
    Column("chi", r"environment dimension $\chi$", Trait.SETTING | Trait.INFO),
    Column("converged", "converged", Trait.FLAG),
    Column("global_gain", "gain of the global stage", Trait.OF_THE_STEP),
    Column("global_rounds", "rounds of the global stage", Trait.OF_THE_STEP),
    Column("global_gates", "gates in the global stage", Trait.OF_THE_STEP),
    Column("D", "bond dimension $D$", Trait.SETTING | Trait.ADDED | Trait.INFO | Trait.BRIEF),
    *map(_square, "XYZ"),
    Column("xi_error", r"estimated error of $\xi$", Trait.LOGARITHMIC | Trait.ADDED | Trait.INFO),
    Column("branch", "sign of the spontaneous order", Trait.ADDED | Trait.INFO | Trait.SUMMARY),
    Column("dtau", r"step $d\tau$", _CHOSEN),
    Column("order", "Trotter order", _CHOSEN),
    Column("lowest_eigenvalue", "lowest two-site probability", Trait.ADDED | Trait.INFO),
    Column("steady", "steady", Trait.FLAG | Trait.OF_THE_STEP | Trait.ADDED | Trait.INFO),
    Column("D_done", "finished bond dimension", _CHOSEN),
    *(_staggered(letter, Trait.ADDED | Trait.USUAL) for letter in "XY"),
    Column("trapped", "trapped", Trait.FLAG | Trait.OF_THE_STEP | Trait.ADDED),
)
COLUMNS = {column.name: column for column in _COLUMNS}


def columns_with(trait: Trait) -> list[str]:
    return [column.name for column in _COLUMNS if trait in column.traits]


def assemble_row(values: LocalValues, given: Mapping[str, float | int]) -> Row:
    """The columns that are `given` or follow from `values`, in the order of the table."""
    given = {**values.columns, **given}
    cells = ((c.name, c.value(values) if c.value else given.get(c.name)) for c in _COLUMNS)
    return {name: cell for name, cell in cells if cell is not None}
