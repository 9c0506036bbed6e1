"""Standard output and error, set up so that neither can cost a run."""

import io
import sys
from typing import Any


class _Forgiving(io.FileIO):
    """Drops what it cannot write: a full log or a closed `| tee` is no reason to stop working."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data) or len(data)
        except OSError:
            return len(data)


def prepare_streams() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a β in an ASCII locale
    original = sys.__stderr__
    if original is not None and sys.stderr is original:
        raw = _Forgiving(original.fileno(), "w", closefd=False)
        sys.stderr = io.TextIOWrapper(
            raw, original.encoding, "backslashreplace", write_through=True
        )
