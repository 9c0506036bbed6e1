"""The table of the columns of a row, in their order. A new one goes at the end."""

from collections.abc import Mapping
from enum import Flag, auto
from typing import NamedTuple

Row = dict[str, float | int]


class Trait(Flag):
    NONE = 0
    LOCAL = auto()  # an expectation value on a site or a bond, which `error` covers
    BOUNDED = auto()  # it lies within ±1
    SPIN = LOCAL | BOUNDED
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


def _spin(name: str, traits: Trait = Trait.NONE) -> Column:
    return Column(name, rf"$\langle {name.upper()} \rangle$", Trait.SPIN | Trait.INFO | traits)


def _staggered(letter: str, traits: Trait) -> Column:
    label = rf"staggered $\langle {letter} \rangle$"
    return Column(f"{letter.lower()}_stag", label, Trait.SPIN | Trait.INFO | traits)


def _square(letter: str) -> Column:
    label = rf"$\langle {letter}^2 \rangle$"
    return Column(f"{letter.lower()}2", label, Trait.SPIN | Trait.INFO | Trait.ADDED)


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
    Column("n", r"$\langle n \rangle$", Trait.LOCAL | _MAIN | Trait.BRIEF),
    Column("n_stag", r"staggered $\langle n \rangle$", Trait.LOCAL | Trait.INFO | Trait.USUAL),
    Column("n2", r"$\langle n^2 \rangle$", Trait.LOCAL | _MAIN | Trait.BRIEF),
    Column("b", r"$|\langle b \rangle|$", Trait.LOCAL | _MAIN),
    Column("hopping", r"Re $\langle b^\dagger b \rangle$ on a bond", Trait.LOCAL | _MAIN),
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
    Column("energy_error", "estimated error of the energy", Trait.LOGARITHMIC | Trait.ADDED),
    Column("energy_variance", "variance of the energy per site", _LOSS | Trait.ADDED),
    Column(
        "specific_heat_error",
        "estimated error of the specific heat",
        Trait.LOGARITHMIC | Trait.ADDED,
    ),
    Column("correlation", r"correlation $C(\mathbf{q}, t)$", Trait.LOCAL | _MAIN | Trait.BRIEF),
    Column("error_kick", "error from the kick and the step", _LOSS | Trait.ADDED),
    Column("kick", r"kick $\epsilon$", _CHOSEN),
    Column("omega_max", "highest frequency of one site", Trait.SETTING | Trait.ADDED),
    Column("state_beta", r"$\beta$ of the state", Trait.SETTING | Trait.ADDED),
)
COLUMNS = {column.name: column for column in _COLUMNS}


def columns_with(trait: Trait) -> list[str]:
    return [column.name for column in _COLUMNS if trait in column.traits]


def assemble_row(given: Mapping[str, float | int]) -> Row:
    """Those that are columns, in the order of the table."""
    return {name: given[name] for name in COLUMNS if name in given}
