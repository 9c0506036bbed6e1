"""Figures of stored runs. Importing this needs matplotlib; drawing needs no display."""

from ipepsrun._plot.against import draw_against, natural_key
from ipepsrun._plot.collapse import draw_collapse
from ipepsrun._plot.curves import draw_reference, draw_run, label_axes
from ipepsrun._plot.errors import PlotError
from ipepsrun._plot.figure import draw_figure
from ipepsrun._plot.intensity_map import draw_intensity, draw_spectrum, is_spectrum
from ipepsrun._plot.labels import run_labels
from ipepsrun._plot.light_cone import draw_light_cones
from ipepsrun._plot.limits import draw_limits
from ipepsrun._plot.reference import Reference, read_reference
from ipepsrun._plot.saving import check_destination, draw_and_save, save_figure
from ipepsrun._plot.zone_map import MOST_ZONE_MAPS, MeasuredZone, draw_structure_factor, draw_zones

__all__ = [
    "MOST_ZONE_MAPS",
    "MeasuredZone",
    "PlotError",
    "Reference",
    "check_destination",
    "draw_against",
    "draw_and_save",
    "draw_collapse",
    "draw_figure",
    "draw_intensity",
    "draw_light_cones",
    "draw_limits",
    "draw_reference",
    "draw_run",
    "draw_spectrum",
    "draw_structure_factor",
    "draw_zones",
    "is_spectrum",
    "label_axes",
    "natural_key",
    "read_reference",
    "run_labels",
    "save_figure",
]
