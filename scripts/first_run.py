"""Run one quench and one thermal spec, and print and draw them beside the exact values."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ipepsrun import Result, load
from ipepsrun.plot import draw_reference, draw_run, label_axes, save_figure
from scripts.common import CONFIGS, ROOT, common_rows, exact_table, ipepsrun, results_folder

SHOWN = {"quench": ("x", "zz"), "thermal": ("z", "energy")}
TITLES = {"quench": "Quench to the critical field", "thermal": "Thermal states at $h_x$ = 2.5"}
MOST_ROWS = 10


def run(kind: str, folder: Path) -> Result:
    output = folder / f"{kind}.h5"
    ipepsrun(kind, CONFIGS / f"{kind}.yaml", "-o", output, "--force")
    return load(output)


def print_comparison(result: Result, columns: tuple[str, ...]) -> None:
    table = exact_table(result)
    pairs = list(zip(*common_rows(result, table), strict=True))
    titles = (title for name in columns for title in (name, f"exact {name}"))
    print(f"\n{result.axis:>6}", *(f"{title:>12}" for title in titles), "    error  trusted")
    for ours, theirs in pairs[:: max(len(pairs) // MOST_ROWS, 1)]:
        values = (v for name in columns for v in (result[name][ours], table.columns[name][theirs]))
        print(
            f"{result[result.axis][ours]:6.2f}",
            *(f"{value:12.5f}" for value in values),
            f"{result['error'][ours]:9.1e}",
            f"{'yes' if result['trusted'][ours] else 'no':>8}",
        )


def draw(axes: Axes, kind: str, result: Result) -> None:
    column, end = SHOWN[kind][0], result[result.axis][-1]
    draw_run(axes, result, column, label=f"D up to {result['D'].max()}", color="C0")
    draw_reference(axes, exact_table(result), column, until=end, label="exact")
    label_axes(axes, result.axis, column)
    axes.set_title(TITLES[kind])
    axes.legend(frameon=False)


def main() -> None:
    folder = results_folder("first_run")
    results = {kind: run(kind, folder) for kind in SHOWN}
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    for axes, (kind, result) in zip(figure.subplots(1, 2), results.items(), strict=True):
        print_comparison(result, SHOWN[kind])
        draw(axes, kind, result)
    path = folder / "first_run.png"
    save_figure(figure, path, 150)
    print(f"\nThe figure is {path.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
