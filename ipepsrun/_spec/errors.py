"""What is wrong with a spec, where it stands, and what to do about it."""

from typing import NamedTuple

MAX_FAULTS = 50


class Place(NamedTuple):
    """A file and a line in it, or a source without lines, such as `--set`."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"


class Fault(NamedTuple):
    place: Place
    key: str | None
    message: str  # the cause, then the remedy

    def __str__(self) -> str:
        key = "" if self.key is None else f"{excerpt(self.key)}: "
        return f"{self.place}: {key}{self.message}"


class SpecError(ValueError):
    """A spec that cannot be run. Its text lists every problem, one a line."""

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.args)


class Faults:
    """Gathers faults, so that all of them are reported at once."""

    def __init__(self) -> None:
        self._found: list[Fault] = []

    def __len__(self) -> int:
        return len(self._found)

    def add(self, place: Place, key: str | None, message: str) -> None:
        self._found.append(Fault(place, key, message))
        if len(self._found) >= MAX_FAULTS:
            raise SpecError(*self.error().args, f"Stopped looking after {MAX_FAULTS} problems.")

    def concern(self, key: str) -> bool:
        """Whether one of them is about this key."""
        return any(fault.key == key for fault in self._found)

    def fatal(self, place: Place, key: str | None, message: str) -> SpecError:
        """The error for a fault after which reading cannot go on."""
        self._found.append(Fault(place, key, message))
        return self.error()

    def raise_any(self) -> None:
        if self._found:
            raise self.error()

    def error(self) -> SpecError:
        def position(fault: Fault) -> tuple[bool, int]:
            return fault.place.line is None, fault.place.line or 0

        return SpecError(*sorted(dict.fromkeys(self._found), key=position))


def excerpt(text: str, width: int = 60) -> str:
    """The user's text, cut short and made safe to print on one line."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:width])
    return shown + "..." * (len(text) > width)
