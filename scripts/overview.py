"""The figure of the README: one result of each kind of run, beside exact values.

It takes the spectrum of `make examples`, and runs that first if it is missing.
"""

import warnings

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ipepsrun import sweep
from ipepsrun.plot import draw_intensity, save_figure
from scripts import first_run
from scripts.common import CONFIGS, ROOT, results_folder
from tests.exact.tables import reference_table


def draw_ground_states(axes: Axes) -> None:
    exact = reference_table("ground_ising")
    fields = sorted({*exact["hx"].tolist(), 0.5, 1, 1.5, 2.25, 2.5, 2.75, 3, 3.25, 3.5})
    keys = {"kind": "ground", "h_x": fields, "D": 3}
    with warnings.catch_warnings(action="ignore"):
        results = sweep(keys, results_folder("overview") / "ground", mode="resume")
    for index, column in enumerate("xz"):
        values, errors = ([abs(run[name][-1]) for run in results] for name in (column, "error"))
        look = {"color": f"C{index}", "label": rf"$\langle {column.upper()} \rangle$ at D = 3"}
        axes.errorbar(fields, values, errors, fmt=".-", linewidth=1, **look)
        points = axes.plot(exact["hx"], exact[column], "ko", fillstyle="none")
    points[0].set_label("exact")
    axes.set(xlabel="$h_x$", ylabel="magnetisation", title="Ground states", ylim=(-0.05, 1.05))
    axes.legend(frameon=False)


def main() -> None:
    figure = Figure(figsize=(10, 6.6), layout="constrained")
    quench, thermal, ground, spectrum = figure.subplots(2, 2).flat
    for axes, kind in (quench, "quench"), (thermal, "thermal"):
        first_run.draw(axes, kind, first_run.run(kind, results_folder("overview")))
    draw_ground_states(ground)
    spec, folder = CONFIGS / "examples" / "magnons.yaml", results_folder("examples") / "magnons"
    draw_intensity(spectrum, sweep(spec, folder, mode="resume"))
    spectrum.set_title("Spectrum at $h_x$ = 5")
    path = results_folder("overview") / "overview.png"
    save_figure(figure, path, 100)
    print(f"The figure is {path.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
