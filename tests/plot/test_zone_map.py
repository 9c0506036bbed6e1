"""The figure of a structure factor, from tables of known functions."""

import numpy as np
import pytest

from ipepsrun._plot import MeasuredZone, PlotError, draw_structure_factor, draw_zones
from tests.plot.made_up import made_up_run


def table(function, points=12, *, is_chain=False, **columns):
    along = np.linspace(-1, 1, points, endpoint=False)
    qx, qy = (q.ravel() for q in np.meshgrid(along, [0.0] if is_chain else along, indexing="ij"))
    verdict = {"error": 0.001 * (2 + qx**2), "trusted": np.ones(len(qx), int)}
    return {"qx": qx, "qy": qy, "S": function(np.pi * qx, np.pi * qy)} | verdict | columns


def panels(columns, **keys):
    return draw_zones([MeasuredZone(made_up_run(**keys), 0.5, columns)], "ZZ").axes


def heading(axes):
    return " ".join(axes.get_title().split())


def waves(qx, qy):
    return 2 + np.cos(qx) + 0.5 * np.sin(qy)


@pytest.mark.parametrize("points", [12, 13])
def test_the_map_shows_the_function_over_the_closed_zone(points):
    (axes,) = panels(table(waves, points))
    (image,) = axes.images
    shown = image.get_array()
    q = np.linspace(-np.pi, np.pi, len(shown))
    np.testing.assert_allclose(shown, waves(q[None, :], q[:, None]), atol=0.04)
    assert (image.origin, axes.get_xlim(), axes.get_ylim()) == ("lower", (-1, 1), (-1, 1))
    assert image.colorbar.ax.get_ylabel() == r"$S^{zz}(\mathbf{q})$"
    assert heading(axes) == "$t$ = 0.5, largest error 0.003"


def test_a_sharp_peak_keeps_its_height_and_does_not_ring():
    (axes,) = panels(table(lambda qx, qy: 1 + 50 * (abs(qx) + abs(qy) < 1e-9)))
    shown = axes.images[0].get_array()
    assert (shown.min(), shown.max()) == pytest.approx((1, 51))


def test_the_heading_gives_the_temperature_and_any_doubt():
    (axes,) = panels(table(waves, 2, trusted=np.array([1, 1, 0, 1])), kind="thermal")
    assert heading(axes).startswith("$T$ = 2,")
    assert "trusted" in heading(axes)


def test_a_chain_gets_a_curve_in_its_band():
    (axes,) = panels(table(waves, is_chain=True), lattice="chain")
    q, values = axes.lines[0].get_data()
    np.testing.assert_allclose(values, waves(np.pi * q, 0), atol=0.02)
    assert (q[0], q[-1], len(axes.images), len(axes.patches)) == (-1, 1, 0, 1)


@pytest.mark.parametrize(("size", "parts"), [(1e-4, ["Re"]), (0.1, ["Re", "Im"])])
def test_an_imaginary_part_beyond_its_error_gets_a_panel(size, parts):
    drawn = panels(table(waves, 2, S_imag=size * np.array([0, 1, -1, 0])))
    assert [axes.images[0].colorbar.ax.get_ylabel()[:2] for axes in drawn] == parts


def test_another_table_is_refused():
    with pytest.raises(PlotError, match="no column qx"):
        draw_structure_factor(made_up_run(), {"r": np.ones(1)}, "ZZ")
