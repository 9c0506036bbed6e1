"""The progress bar of one run."""

import sys
import threading

import click

from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._run import Run, Step
from ipepsrun._spec import Spec
from ipepsrun._terminal import bar_options

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {n}/{total} [{elapsed}<{unit}{postfix}]"
_OPEN_ENDED = "{desc} [{elapsed}{postfix}]"
_LONGEST = 999 * 3600


def _main_columns(spec: Spec) -> list[str]:
    """Two values that show how a curve is going."""
    process = spec.process()
    own = [name for name in columns_with(Trait.BRIEF) if name in process.model.space.columns]
    if "z" in own and not process.readout.symmetries.exchanges:
        own[own.index("z")] = "z_stag"
    return [*own, *spec.observables][:2]


class Progress:
    def __init__(self, run: Run, *, shown: bool) -> None:
        self._run, self._axis, self._bar = run, run.spec.axis.name, None
        self._watched, self._bond = run.spec.goal.watched or _main_columns(run.spec), run.spec.D
        if shown:
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its own lock would load multiprocessing
            self._bar = tqdm(
                desc=f"{self._axis}={run.summary.time if run.summary else 0:g}",
                total=run.last_step,
                initial=run.summary.step if run.summary else 0,
                bar_format=_OPEN_ENDED if run.spec.axis.cap else _FORMAT,
                unit="?",  # holds the time left, as tqdm's own would take all steps for equal
                miniters=1,
                **bar_options(),
            )

    def show(self, step: Step) -> None:
        if self._bar is None:
            return
        self._bar.set_description_str(f"{self._axis}={step.time:g}", refresh=False)
        if row := step.row:
            values = " ".join(f"{name}={row[name]:z.4f}" for name in self._watched)
            bond = "" if row["D"] == self._bond else f" D={row['D']}"
            self._bar.set_postfix_str(f"{values} error={row['error']:.0e}{bond}", refresh=False)
        if (seconds := self._run.seconds_left) is not None:
            self._bar.unit = self._bar.format_interval(min(seconds, _LONGEST))
        self._bar.update(step.number - self._bar.n)

    def say(self, line: str) -> None:
        """Print a line without tearing the bar."""
        if self._bar is None:
            click.echo(line, err=True)
        elif sys.stderr.isatty():
            self._bar.write(line, file=sys.stderr)
        else:
            click.echo(f"\n{line}", err=True)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
