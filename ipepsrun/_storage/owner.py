"""Which process holds a lock, and whether it still lives."""

import json
import os
import platform
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class Owner:
    host: str
    pid: int
    pid_space: str  # process ids can be compared only within one boot and one container
    birth: str  # tells a process from a later one with the same id
    path: str  # tells a lock from a copy of it in another folder
    token: str  # tells two locks of one process apart

    @classmethod
    def this_process(cls, path: Path) -> Self:
        pid = os.getpid()
        return cls(platform.node(), pid, _pid_space(), _birth(pid), str(path), os.urandom(8).hex())

    @classmethod
    def parse(cls, line: bytes) -> Self | None:
        try:
            owner = cls(**json.loads(line))
        except (ValueError, TypeError):
            return None
        return owner if isinstance(owner.pid, int) and 0 < owner.pid < 2**31 else None

    def line(self) -> bytes:
        return json.dumps(asdict(self)).encode() + b"\n"

    def holds(self, path: Path) -> bool | None:
        """Whether it lives and holds the lock at `path`; None if that cannot be seen from here."""
        if (self.host, self.pid_space) != (platform.node(), _pid_space()):
            return None
        try:
            os.kill(self.pid, 0)
        except ProcessLookupError:
            return False
        except PermissionError:  # another user's process, which /proc may hide
            return None
        if _birth(self.pid) != self.birth:
            return False
        return True if self.birth and self.path == str(path) else None

    def __str__(self) -> str:
        return f"process {self.pid} on {self.host}"


def _pid_space() -> str:
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    return ""


def _birth(pid: int) -> str:
    """The start time of a process. It is empty for a zombie, and where there is no /proc."""
    with suppress(OSError):
        state, *fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        return "" if state in b"ZX" else fields[18].decode()
    return ""
