"""A ramp in a few words, however many knots it has."""

from collections.abc import Mapping, Sequence

import numpy as np

Knots = Mapping[str, Sequence[float]]  # under `t` and `value`, as in a spec

_MOST_TURNS = 2


def outline(ramp: Knots) -> str:
    """Its ends, the values at which it turns back, and the span in which it changes."""
    times, values = ramp["t"], np.array(ramp["value"])
    moves = np.flatnonzero(np.diff(values))
    if not len(moves):
        return number(values[0])
    levels, start, end = values[[0, *moves + 1]], times[moves[0]], times[moves[-1] + 1]
    slopes = np.sign(np.diff(levels))
    turns = [number(level, 4) for level in levels[1:-1][slopes[1:] != slopes[:-1]]]
    between = turns if len(turns) <= _MOST_TURNS else ["…"]
    path = " → ".join([number(levels[0], 4), *between, number(levels[-1], 4)])
    return f"{path} over $t$ = {number(start, 4)} → {number(end, 4)}"


def telling_values(ramps: Sequence[Knots]) -> list[str]:
    """Their values at the knot that tells most of them apart, and by the widest margin."""
    times = np.unique(np.hstack([ramp["t"] for ramp in ramps]))
    values = np.array([np.interp(times, ramp["t"], ramp["value"]) for ramp in ramps]).T
    merits = [(len(set(map(number, row))), np.ptp(row)) for row in values]
    best = merits.index(max(merits))
    count = merits[best][0]
    digits = next(n for n in range(4, 8) if len({number(v, n) for v in values[best]}) >= count)
    return [f"{number(value, digits)} at $t$ = {number(times[best], 4)}" for value in values[best]]


def number(value: float, digits: int = 7) -> str:
    return f"{value:.{digits}g}".replace("-", "−")
