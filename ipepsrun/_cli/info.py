"""`ipepsrun info`."""

from pathlib import Path

import click

from ipepsrun._cli import options


@click.command()
@click.argument("path", type=options.PATH)
def info(path: Path) -> None:
    """Show the spec, status and last values of a run or a sweep."""
    from ipepsrun._cli.reports import run_report, sweep_report

    for line in sweep_report(path) if path.is_dir() else run_report(path):
        click.echo(line)
