"""Why a file cannot be used. Each message is one line that names the file."""

import errno

MACHINE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)  # not the user's doing


class FileRefusedError(ValueError):
    """A path that cannot serve as the input or output asked for. Nothing was changed."""


class BusyError(FileRefusedError):
    """Another process is writing this file."""


class WriteError(OSError):
    """The machine failed to store a checkpoint. The one before it is whole."""
