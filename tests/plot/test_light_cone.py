"""Light cones, judged by their pixels and by the places of their words."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from ipepsrun.plot import PlotError, draw_light_cones
from tests.plot.made_up import made_up_run


def cone(times=(0, 1, 2), reach=2, size=0.2, error=0.0, trusted_until=np.inf, **keys):
    """A run whose connected ZZ has one size everywhere."""
    t, r = (part.ravel() for part in np.meshgrid(times, range(1, reach + 1), indexing="ij"))
    table = {"t": t, "r": r, "connected": size + 0.0 * t, "error": error + 0.0 * t}
    table["trusted"] = t <= trusted_until
    return replace(made_up_run(**keys), correlators={"ZZ": table})


def rendered(*runs):
    figure = draw_light_cones(runs, "ZZ")
    FigureCanvasAgg(figure).draw()
    return figure


def pixels_at(figure, r, t):
    """The colours of a small square in the first panel."""
    x, y = figure.axes[0].transData.transform((r, t)).astype(int)
    image = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3].astype(int)
    return image[y - 6 : y + 6, x - 6 : x + 6].reshape(-1, 3)


def assert_apart(texts):
    for one, other in combinations(texts, 2):
        assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)


@pytest.mark.parametrize(("size", "error"), [(1, 0), (-1, 0), (1, 2)], ids=["red", "blue", "white"])
def test_the_hatch_shows_on_the_rows_that_are_not_trusted_and_on_no_others(size, error):
    figure = rendered(cone(size=size, error=error, trusted_until=1))
    assert np.ptp(pixels_at(figure, 1, 1), axis=0).max() == 0
    assert np.ptp(pixels_at(figure, 1, 2), axis=0).max() > 80


@pytest.mark.parametrize(("times", "reach"), [((0, 1, 2), 1), ((0.3,), 3), ((0,), 1)])
def test_a_lone_distance_or_time_is_drawn(times, reach):
    figure = rendered(cone(times, reach))
    red, _, blue = pixels_at(figure, 1, np.median(times)).T
    assert (red > blue + 50).all()
    left, right = figure.axes[0].get_xlim()
    ticks = [r for r in figure.axes[0].get_xticks() if left <= r <= right]
    assert ticks == list(range(1, reach + 1))


@pytest.mark.parametrize("size", [0.11, 0.2, 0.99, 1, 3e-7])
def test_the_labels_of_the_colour_bar_keep_apart(size):
    labels = rendered(cone(size=size, trusted_until=1)).axes[-1].get_yticklabels()
    assert len(labels) >= 7
    assert_apart(labels)


def test_long_headings_keep_apart_and_lose_no_word():
    drives = [{"mean": 1 / n, "amplitude": 2 / n, "period": 4 / n} for n in (3, 7)]
    figure = rendered(*(cone(h_x=drive, h_z=drive) for drive in drives))
    headings = [axes.title for axes in figure.axes[:2]]
    assert_apart([*headings, figure.axes[-1], *figure.texts])
    drive = r"0.3333333 + 0.6666667 cos($2\pi t$/1.333333)"
    assert headings[0].get_text().replace("\n", " ") == f"$h_x$ = {drive}, $h_z$ = {drive}"
    assert all(line.count("$") % 2 == 0 for line in headings[0].get_text().splitlines())


def test_a_correlator_without_a_value_is_refused():
    with pytest.raises(PlotError, match=r"no row of run\.h5 has the correlator ZZ yet"):
        draw_light_cones([cone(times=())], "ZZ")
