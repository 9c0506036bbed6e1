"""Figures of runs, whole or curve by curve. This module needs matplotlib, but no display."""

from ipepsrun._plot import (
    PlotError,
    Reference,
    draw_against,
    draw_collapse,
    draw_figure,
    draw_intensity,
    draw_light_cones,
    draw_limits,
    draw_reference,
    draw_run,
    draw_spectrum,
    draw_structure_factor,
    label_axes,
    read_reference,
    save_figure,
)

__all__ = [
    "PlotError",
    "Reference",
    "draw_against",
    "draw_collapse",
    "draw_figure",
    "draw_intensity",
    "draw_light_cones",
    "draw_limits",
    "draw_reference",
    "draw_run",
    "draw_spectrum",
    "draw_structure_factor",
    "label_axes",
    "read_reference",
    "save_figure",
]
