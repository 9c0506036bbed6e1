"""Options that several commands share."""

import re
from pathlib import Path

import click

# Whether a path can be used is found out by using it, with a message that gives the remedy.
PATH = click.Path(path_type=Path, readable=False)
OUTPUT = click.Path(readable=False)  # as text, since a `Path` forgets the slash of `res/`

overrides = click.option(
    "--set", "overrides", metavar="KEY=VALUE", multiple=True, help="Change a key; repeatable."
)
quiet = click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
threads = click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Threads for each run. By default up to 2, where they pay.",
)
jobs = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Sweeps: run N points at a time.",
)
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Sweeps: run the points on this Dask cluster."
)


def two_operators(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[A-RT-Z]{2}", text.upper()):
        raise click.BadParameter(
            f"{text!r} does not name two operators. Give two letters, as in ZZ."
        )
    return text and text.upper()


def one_letter(context: click.Context, option: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[A-Za-z]", text):
        raise click.BadParameter(f"{text!r} names no site of a cell. Give one letter, as in A.")
    return text and text.upper()


stored_correlator = click.option(
    "--correlator",
    metavar="PQ",
    callback=two_operators,
    help="Instead, a correlator such as ZZ that the key `correlators` has stored.",
)
