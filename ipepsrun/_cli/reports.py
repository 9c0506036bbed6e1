"""What `info` says about a run and about a sweep."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from ipepsrun._cli.trials import rivals_in_words, trial_in_words
from ipepsrun._core.geometry.unit_cell import UnitCell
from ipepsrun._core.measurement.columns import Trait, columns_with
from ipepsrun._run import has_trials, standings_of
from ipepsrun._spec import Schedule, Spec, cell_in_words, spec_from_yaml
from ipepsrun._spec.keys import KEYS
from ipepsrun._spec.writing import inline
from ipepsrun._storage import (
    FileRefusedError,
    Segment,
    Summary,
    open_checkpoint,
    read_plan,
    read_state,
)
from ipepsrun._storage.history import settings_used
from ipepsrun._wording import counted, duration, resume_command, values

_SPINS = columns_with(Trait.LOCAL)
_OTHERS = [name for name in columns_with(Trait.INFO) if name not in _SPINS]


def run_report(path: Path) -> Iterator[str]:
    stored, cell = _read(path)
    row, segments = _last_row(stored), stored.header.segments
    yield from _field("file", str(path))
    yield from _field("status", _status(stored))
    yield from _field("progress", _progress(stored))
    yield from _field("time spent", f"{duration(stored.seconds)}, from {segments[0].started}")
    yield from _field("cell", cell_in_words(cell))
    yield from _trials(path) if has_trials(stored.spec) else ()
    position = ("step", stored.spec.axis.name)
    groups = position, _SPINS, stored.spec.observable_columns, _OTHERS
    yield from _field("last values", *filter(None, (values(row, names) for names in groups)))
    yield from _field("warnings", *([text for _, text in stored.warnings] or ["none"]))
    yield from _field("changes", *(_change(old, new) for old, new in pairwise(segments)))
    yield from _field("versions", _versions(segments[-1]))
    if stored.status == "interrupted":
        yield from _field("to continue", resume_command(path))
    yield from _spec(stored.spec.to_yaml())


def sweep_report(folder: Path) -> Iterator[str]:
    plan = read_plan(folder)
    table = [("point", "status", "progress", "time spent", "last values")]
    summaries, cells, notes, departures = [], [], [], []
    for point in plan.points:
        if not (folder / point.name).exists():
            table.append((point.name, "not begun", "", "", ""))
            continue
        try:
            stored, cell = _read(folder / point.name)
        except FileRefusedError as error:
            table.append((point.name, "unreadable", "", "", ""))
            notes.append(str(error))
            continue
        summaries.append(stored)
        cells.append(cell)
        last = values(_last_row(stored), [*columns_with(Trait.BRIEF), *stored.spec.observables])
        table.append((point.name, stored.status, _progress(stored), duration(stored.seconds), last))
        texts = [*(text for _, text in stored.warnings), stored.message]
        notes += [f"{point.name}: {text}" for text in texts if text]
        if other := _other_settings(stored, point.spec):
            departures.append(f"{point.name}: {other}")

    statuses = Counter(line[1] for line in table[1:])
    shares = ", ".join(f"{count} {status}" for status, count in statuses.items())
    yield from _field("sweep", f"{folder}, over {', '.join(plan.swept_keys)}")
    yield from _field("status", f"{counted(len(plan.points), 'point')}: {shares}")
    yield from _field("time spent", duration(sum(stored.seconds for stored in summaries)))
    yield from _field("cell", *map(cell_in_words, dict.fromkeys(cells)))
    yield from _field("warnings", *(notes or ["none"]))
    yield from _field("ran with", *departures)
    versions = (_versions(stored.header.segments[-1]) for stored in summaries)
    yield from _field("versions", *dict.fromkeys(versions))
    if statuses.keys() & {"interrupted", "not begun"} and "running" not in statuses:
        yield from _field("to continue", resume_command(folder))
    yield ""
    yield from _aligned(table)
    yield from _spec(plan.to_yaml())


def _trials(path: Path) -> Iterator[str]:
    stored, snapshot = read_state(path)
    if standings := standings_of(stored.spec, snapshot):
        label = "winner" if stored.status == "finished" else "leader"
        yield from _field(label, trial_in_words(standings[0]))
        yield from _field("rivals", *rivals_in_words(standings))


def _read(path: Path) -> tuple[Summary, UnitCell]:
    with open_checkpoint(path) as checkpoint:
        return checkpoint.summary, checkpoint.cell()


def _last_row(stored: Summary) -> dict[str, float | int]:
    """A row from before the column `D` gets the D that was in force at its step."""
    row = stored.last_row
    if row.get("D", 0) > 0:
        return row
    return row | {"D": settings_used(stored, until=int(row["step"]))["D"][-1]}


def _other_settings(stored: Summary, planned: Spec) -> str:
    """What a point's steps were made with, where the spec of its sweep now says otherwise."""
    now = planned.to_dict()
    return "; ".join(
        f"{key} = {' -> '.join('auto' if value is None else str(value) for value in used)}"
        for key, used in settings_used(stored).items()
        if used != (now.get(key),)
    )


def _status(stored: Summary) -> str:
    return f"{stored.status}: {stored.message}" if stored.message else stored.status


def _progress(stored: Summary) -> str:
    spec, last = stored.spec, Schedule(stored.spec, stored.step, stored.time).last_step
    if spec.axis.cap:
        return f"{spec.axis.name} {stored.step} of at most {last}"
    return f"step {stored.step} of {last}, {spec.axis.name} = {stored.time:g} of {spec.end:g}"


def _change(old: Segment, new: Segment) -> str:
    before, after = (spec_from_yaml(s.spec).to_dict() | s.versions for s in (old, new))
    changes = (
        f"{key} {_word(key, before.get(key))} -> {_word(key, value)}"
        for key, value in after.items()
        if key != "output" and before.get(key) != value
    )
    return f"from step {new.first_step} on: {', '.join(changes) or 'none'}"


def _word(key: str, value: object) -> str:
    if value is not None:
        return inline(value) if isinstance(value, dict | list) else str(value)
    return (KEYS[key].absent if key in KEYS else None) or "none"


def _versions(segment: Segment) -> str:
    return ", ".join(f"{name} {version}" for name, version in segment.versions.items())


def _field(label: str, *lines: str) -> Iterator[str]:
    for index, line in enumerate(lines):
        yield f"{'' if index else f'{label}:':<13}{line}"


def _aligned(table: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        yield "  ".join(map(str.ljust, line, widths)).rstrip()


def _spec(text: str) -> Iterator[str]:
    yield f"\nspec:\n{textwrap.indent(text.rstrip(), '  ')}"
