"""What the rest of a run will take, judged by how its cost has grown so far."""

import math
from collections import deque
from typing import NamedTuple

from ipepsrun._spec import Spec
from ipepsrun._storage import Checkpoint
from ipepsrun._storage.tables import Entry, as_entry
from ipepsrun._wording import duration

_REMEMBERED = 256  # steps
_BASE = 0.6  # growth is measured from this part of the way on
_RECENT = 0.25  # D counts as growing if it has done so since this part of the way
_GROWING = 3.5  # the least power of the way that the cost then follows, which one stair of D hides
_HOPELESS = 30 * 86400  # seconds


class _Mark(NamedTuple):
    time: float
    seconds: float
    bond: float


class Outlook:
    def __init__(self, spec: Spec) -> None:
        self._spec, self._marks = spec, deque[_Mark](maxlen=_REMEMBERED)
        self._trusted_until = 0.0

    def recall(self, checkpoint: Checkpoint) -> None:
        steps, rows = (checkpoint.tables[name] for name in ("steps", "rows"))
        for record in steps.read(max(steps.count - _REMEMBERED, 0), steps.count):
            self.note_step(as_entry(record))
        for _, block in rows.blocks(rows.dtype):
            times = block[self._spec.axis.name][block["trusted"] == 1]
            self._trusted_until = float(times.max(initial=self._trusted_until))

    def note_step(self, record: Entry) -> None:
        if time := record[self._spec.axis.name]:
            self._marks.append(_Mark(time, record["seconds"], record.get("D", 1)))

    def note_row(self, row: Entry | None) -> None:
        if row and row["trusted"]:
            self._trusted_until = row[self._spec.axis.name]

    def seconds_until(self, time: float) -> float | None:
        """A power of the way while D grows with it, and in proportion at a given D."""
        if not self._can_foresee:
            return None
        base, last = self._base(), self._marks[-1]
        if self._spec.D is not None:
            return (last.seconds - base.seconds) * (time - last.time) / (last.time - base.time)
        is_growing = last.bond > self._base(_RECENT).bond
        least_power = _GROWING if is_growing else 1
        return self._grown(base.seconds, last.seconds, time, least_power) - last.seconds

    def summary(self, limit: str, *, has_moved: bool) -> str:
        """How far the rows are trusted, and what more would take beyond this `limit`."""
        end, words = self._spec.end, [self._spec.goal.achieved(self._trusted_until)]
        if limit != "max_minutes":
            remedy = "Raise D_max" if limit == "D_max" else "Use a larger machine"
            return " ".join([*words, f"{remedy}, or raise the tolerance, and resume."])
        if not has_moved:
            remedy = "The next step alone takes longer than max_minutes. Raise it, and resume."
            return " ".join([*words, remedy])
        if self._can_foresee:
            further = float(f"{1.2 * self._marks[-1].time:.2g}")
            goals = [further, end] if self._spec.D is None and further < end else [end]
            words.append("; ".join(map(self._price, goals)).replace("going", "Going", 1) + ".")
        return " ".join([*words, "Resume to go on."])

    @property
    def _can_foresee(self) -> bool:
        """Nothing tells how far below a cap a run will end."""
        return len(self._marks) > 1 and not self._spec.axis.cap

    def _price(self, time: float) -> str:
        seconds, goal = self.seconds_until(time) or 0.0, f"{self._spec.axis.name} = {time:g}"
        if seconds > _HOPELESS:
            return f"going to {goal} is out of reach at this tolerance"
        text = f"going to {goal} would take roughly {duration(float(f'{seconds:.1g}'))} more"
        if self._spec.D is None:
            bond = self._grown(self._base().bond, self._marks[-1].bond, time, least_power=0)
            text += f", with D near {bond:.0f}"
        return text

    def _base(self, part: float = _BASE) -> _Mark:
        *earlier, last = self._marks
        return min(earlier, key=lambda mark: abs(mark.time - part * last.time))

    def _grown(self, earlier: float, now: float, time: float, least_power: float) -> float:
        base, last = self._base().time, self._marks[-1].time
        power = max(math.log(now / earlier) / math.log(last / base), least_power)
        return now * math.exp(min(power * math.log(time / last), 100))
