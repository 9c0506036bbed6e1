"""Writing files so that a crash leaves either the old content or the new."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import FileIO
from pathlib import Path

from ipepsrun._storage.errors import WriteError


@contextmanager
def replacement(path: Path) -> Iterator[FileIO]:
    """A new file that takes the place of `path` once the block ends well. It stays open."""
    temporary = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    file = FileIO(temporary, "x+")
    try:
        with suppress(OSError):  # there is no old file, or the file system has no modes
            shutil.copymode(path, temporary)
        yield file
        os.fsync(file.fileno())
        temporary.replace(path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        file.close()
        raise
    _sync_folder(path.parent)


def write_atomically(path: Path, data: bytes) -> None:
    try:
        with replacement(path) as file:
            write_at(file, 0, data)
        file.close()
    except OSError as error:
        raise WriteError(f"cannot write {path}: {reason(error)}.") from error


def write_at(file: FileIO, offset: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:  # a disk that is nearly full takes a part before it fails
        written = os.pwrite(file.fileno(), rest, offset)
        rest, offset = rest[written:], offset + written


def remove_temporaries(path: Path) -> None:
    """Clear away the replacements of `path` that killed writers left unfinished."""
    pattern = re.compile(rf"\.{re.escape(path.name)}\.[0-9a-f]{{8}}\.tmp")
    with suppress(OSError), os.scandir(path.parent) as entries:
        for entry in entries:
            if pattern.fullmatch(entry.name):
                Path(entry.path).unlink(missing_ok=True)


def reason(error: OSError) -> str:
    """The system's words for an error, to go in the middle of a sentence."""
    text = error.strerror or str(error)
    return text[:1].lower() + text[1:]


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # some network file systems cannot, and need not
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
