"""One run on a terminal: its progress, its warning, and how it ended."""

import click

from ipepsrun._cli.progress import Progress
from ipepsrun._cli.trials import trial_in_words
from ipepsrun._core.base.threads import keep_freed_memory, use_threads
from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._run import Run
from ipepsrun._signals import before_exit
from ipepsrun._wording import duration, values


def attend(run: Run, threads: int | None, quiet: bool) -> None:
    if not run.pending:
        if not quiet:
            click.echo(_nothing_to_do(run), err=True)
        return

    keep_freed_memory()
    progress = Progress(run, shown=not quiet)
    with before_exit(lambda number: progress.close()), use_threads(threads):
        try:
            for step in run.steps():
                progress.show(step)
                if step.warning:
                    progress.say(f"warning: {step.warning}")
        finally:
            progress.close()
    if run.shortfall:
        click.echo(f"warning: {run.shortfall}", err=True)
    if not quiet:
        click.echo(_summary(run), err=True)
        if len(trials := run.standings) > 1:
            best = trial_in_words(trials[0])
            click.echo(f"  The best of {len(trials)} trials is that {best}.", err=True)


def _summary(run: Run) -> str:
    assert run.summary
    stored, row = run.summary, run.summary.last_row
    ending = f"Stopped, as {stored.message}," if stored.status == "stopped" else "Finished"
    ending = "Stopped" if run.shortfall else ending
    usual = (name for name in columns_with(Trait.USUAL) if abs(row.get(name, 0)) > row["error"])
    shown = dict.fromkeys([*columns_with(Trait.SUMMARY), *usual, *run.spec.observable_columns])
    return (
        f"{ending} at {run.spec.place(stored.time)} (step {stored.step}) "
        f"after {duration(stored.seconds)}. The results are in {run.path}.\n"
        f"  {values(row, shown)}{'' if row['trusted'] else ' (not trusted)'}"
    )


def _nothing_to_do(run: Run) -> str:
    assert run.summary
    stored, place = run.summary, run.spec.place(run.summary.time)
    state, way_on = f"reached {place}", run.spec.way_on
    if stored.status == "stopped" and stored.time <= run.spec.end:
        state = f"stopped at {place}, as {stored.message}"
        way_on = "Raise stop_at_error"
    elif run.spec.goal.is_met(stored.last_row):
        way_on = run.spec.goal.way_on
    text = f"Nothing to do: {run.path} has {state}. {way_on} to go on."
    if stored.spec.with_output(run.path) != run.spec:
        text += " The changes to its spec are not stored."
    return text
