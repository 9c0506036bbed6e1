"""The list of commands, and what each kind of failure exits with."""

import os
import signal
import sys
from importlib import import_module
from typing import Any

import click

from ipepsrun._kinds import KINDS
from ipepsrun._version import __version__

_MODULE_OF = {
    "init": "init",
    **dict.fromkeys(KINDS, "evolve"),
    "resume": "evolve",
    "info": "info",
    "export": "export",
    "plot": "plot",
    "measure": "measure",
    "critical": "critical",
    "extrapolate": "extrapolate",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULE_OF)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULE_OF:
            return None
        module = import_module(f"ipepsrun._cli.{_MODULE_OF[cmd_name]}")
        found = module.COMMANDS[cmd_name] if cmd_name in KINDS else getattr(module, cmd_name)
        command: click.Command = found
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            super().invoke(ctx)
            sys.stdout.flush()
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except BrokenPipeError:  # as after `| head`
            _discard_output()
            ctx.exit(128 + signal.SIGPIPE)
        except (ValueError, ArithmeticError, OSError, MemoryError) as error:
            code, message = _explained(error)
            for line in message.splitlines():
                click.echo(f"error: {line}", err=True)
            ctx.exit(code)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 finished; 1 the machine failed; 2 bad usage, spec or input file; "
    "3 the numerics broke down; 128 + N after signal N.",
)
@click.version_option(__version__, prog_name="ipepsrun")
def cli() -> None:
    """Quenches, thermal and ground states, and spectra on infinite lattices, with iPEPS.

    \b
    To begin:
      ipepsrun init quench > quench.yaml
      ipepsrun quench quench.yaml
      ipepsrun export quench.h5
    """


def _explained(error: Exception) -> tuple[int, str]:
    """The exit code and the message. Any other error is a bug, and keeps its traceback."""
    if isinstance(error, MemoryError):
        remedy = "Lower D or chi, or free some memory, and resume."
        return 1, f"the machine ran out of memory. Every stored step is intact. {remedy}"

    from ipepsrun._core.base.errors import BreakdownError
    from ipepsrun._spec import SpecError
    from ipepsrun._storage import MACHINE_FAULTS, FileRefusedError, WriteError, reason

    if isinstance(error, SpecError | FileRefusedError):
        return 2, str(error)
    if isinstance(error, BreakdownError):
        return 3, str(error)
    if isinstance(error, WriteError):
        return 1, str(error)
    if not isinstance(error, OSError):
        raise error
    if error.filename:
        code = 1 if error.errno in MACHINE_FAULTS else 2
        return code, f"cannot use {error.filename}: {reason(error)}."
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
    return 1, f"input or output failed: {reason(error)}."


def _discard_output() -> None:
    """Or the interpreter would try to flush it again as it exits, and print a traceback."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
