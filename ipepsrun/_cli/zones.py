"""`ipepsrun measure --structure-factor`: the Brillouin zone as a table or as a figure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np

from ipepsrun._cli.figures import write_figure
from ipepsrun._cli.waiting import clock
from ipepsrun._core.measurement.columns import Row
from ipepsrun._run import remeasure, zone_map_of
from ipepsrun._storage import FileRefusedError, load_result, read_state

Point = tuple[Path, dict[str, int | float | str]]  # a file, and its swept keys


class Zone(NamedTuple):
    file: Path
    point: dict[str, int | float | str]
    time: float
    lines: list[Row]


def check_panels(path: Path, runs: Sequence[Point]) -> None:
    from ipepsrun._plot import MOST_ZONE_MAPS

    if len(runs) > MOST_ZONE_MAPS:
        raise FileRefusedError(
            f"a figure holds the structure factors of at most {MOST_ZONE_MAPS} runs, and {path} "
            f"has {len(runs)}. Name the file of one point, or leave out -o for a table."
        )


def measured_zones(
    runs: Sequence[Point], chi: int | None, letters: str, points: int | None
) -> Iterator[Zone]:
    for number, (file, point) in enumerate(runs, start=1):
        state = read_state(file)
        with clock(f"Summing S(q){f' of point {number} of {len(runs)}' if point else ''}"):
            found, complaint = remeasure(state, chi, zone_map_of(letters, points))
            lines = list(found)
        if complaint:
            click.echo(f"warning: {file} is not trusted: {complaint}.", err=True)
        yield Zone(file, point, state.summary.time, lines)


def write_zone_figure(zones: Sequence[Zone], letters: str, figure: Path) -> None:
    from ipepsrun._plot import MeasuredZone, draw_zones

    maps = [
        MeasuredZone(
            replace(load_result(file), point=point),
            time,
            {name: np.array([line[name] for line in lines]) for name in lines[0]},
        )
        for file, point, time, lines in zones
    ]
    write_figure(lambda: draw_zones(maps, letters), figure)
