"""The `ipepsrun` command. Modules that define commands load the numerics only once they run."""

import gc
import os
import sys

import click

from ipepsrun._cli import options
from ipepsrun._cli.group import cli
from ipepsrun._cli.streams import prepare_streams
from ipepsrun._machine import blas_variables

__all__ = ["cli", "main"]


def main() -> None:
    os.environ.update(blas_variables(_threads_asked_for()))
    prepare_streams()
    try:
        cli(prog_name="ipepsrun")
    finally:
        gc.freeze()  # the interpreter's last collections would take a tenth of a second


def _threads_asked_for() -> int:
    """A look ahead at `--threads`, before NumPy loads. The command itself refuses a bad value."""
    reader = options.threads(click.Command(None, add_help_option=False))
    context = reader.make_context(
        None, sys.argv[1:], resilient_parsing=True, ignore_unknown_options=True
    )
    threads = context.params.get("threads")
    return threads if isinstance(threads, int) else 1
