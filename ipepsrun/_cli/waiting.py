"""A sign of life on a terminal, during work whose length is not known."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click

from ipepsrun._signals import before_exit

_INTERVAL = 1.0  # seconds


@contextmanager
def clock(words: str) -> Iterator[None]:
    """Show the words and the time spent, and wipe them at the end. A log file gets nothing."""
    if not sys.stderr.isatty():
        yield
        return
    start, done = time.monotonic(), threading.Event()

    def tick() -> None:
        while True:
            minutes, seconds = divmod(int(time.monotonic() - start), 60)
            line = f"{words} [{minutes:02}:{seconds:02}]"
            click.echo(f"\r{line}", nl=False, err=True)
            if done.wait(_INTERVAL):
                click.echo(f"\r{' ' * len(line)}\r", nl=False, err=True)
                return

    def stop(*_: object) -> None:
        done.set()
        ticker.join()

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    with before_exit(stop):
        try:
            yield
        finally:
            stop()
