"""What a checkpoint says about its run, as the attributes of the file's root."""

import json
import platform
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal, Self

import h5py
import numpy as np
import scipy

from ipepsrun._version import __version__

PROGRAM = "ipepsrun"
FORMAT_VERSION = 3

# "running" and "interrupted" are one state in the file: only a live writer tells them apart.
Status = Literal["running", "interrupted", "finished", "stopped", "breakdown"]
_UNFINISHED = "unfinished"


@dataclass(frozen=True)
class Segment:
    """The spec and the software that made the steps from `first_step` on."""

    first_step: int
    spec: str
    versions: dict[str, str]
    started: str

    @classmethod
    def starting_now(cls, first_step: int, spec: str) -> Self:
        versions = {PROGRAM: __version__, "python": platform.python_version()}
        versions |= {module.__name__: module.__version__ for module in (np, scipy, h5py)}
        return cls(first_step, spec, versions, datetime.now(UTC).isoformat(timespec="seconds"))


@dataclass(frozen=True)
class Header:
    segments: tuple[Segment, ...]
    status: Status = "running"
    message: str = ""  # why the run stopped or broke down
    warnings: tuple[tuple[int, str], ...] = ()  # each with its step

    def to_attributes(self) -> dict[str, str | int]:
        return {
            "program": PROGRAM,
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "spec": self.segments[-1].spec,
            "status": _UNFINISHED if self.status in ("running", "interrupted") else self.status,
            "message": self.message,
            "segments": json.dumps([asdict(segment) for segment in self.segments]),
            "warnings": json.dumps([{"step": step, "text": text} for step, text in self.warnings]),
        }

    @classmethod
    def from_attributes(cls, attributes: Mapping[str, Any], *, being_written: bool) -> Self:
        status = attributes["status"]
        if status == _UNFINISHED:
            status = "running" if being_written else "interrupted"
        return cls(
            tuple(Segment(**segment) for segment in json.loads(attributes["segments"])),
            status,
            attributes["message"],
            tuple((entry["step"], entry["text"]) for entry in json.loads(attributes["warnings"])),
        )
