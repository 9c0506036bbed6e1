"""An HDF5 file without its numbers: the structure, and where each dataset's bytes belong.

HDF5 lays the file out in memory and never touches the disk. It is not safe against a kill or a
full disk in the middle of a write, and plain writes at known offsets are.
"""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import h5py
import numpy as np

Shapes = dict[str, tuple[tuple[int, ...], np.dtype[Any]]]


class Skeleton(NamedTuple):
    size: int
    pieces: list[tuple[int, bytes]]  # HDF5's own bytes, each at its offset
    offsets: dict[str, int]  # of the datasets


def lay_out(attributes: Mapping[str, str | int], shapes: Shapes) -> Skeleton:
    contiguous = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    contiguous.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    contiguous.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    contiguous.set_obj_track_times(False)
    with_groups = h5py.h5p.create(h5py.h5p.LINK_CREATE)
    with_groups.set_create_intermediate_group(True)

    image, offsets = _SparseImage(), {}
    # Aligned to 8 bytes, no number straddles two pages, so a kill cannot leave half of one.
    with h5py.File(
        image, "w", libver=("earliest", "v108"), alignment_threshold=1, alignment_interval=8
    ) as file:
        file.attrs.update(attributes)
        for name, (shape, dtype) in shapes.items():
            kind, space = h5py.h5t.py_create(dtype, logical=True), h5py.h5s.create_simple(shape)
            dataset = h5py.h5d.create(file.id, name.encode(), kind, space, contiguous, with_groups)
            offsets[name] = dataset.get_offset() or 0  # an empty dataset has none
    return Skeleton(image.size, image.pieces, offsets)


class _SparseImage:
    """As much of a binary file as h5py needs. Gaps take no memory, however long the tables are."""

    def __init__(self) -> None:
        self.pieces: list[tuple[int, bytes]] = []
        self.size = self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> None:
        self._position = offset + (self.size if whence == os.SEEK_END else 0)

    def tell(self) -> int:
        return self._position

    def write(self, data: memoryview) -> None:
        piece = bytes(data)
        self.pieces.append((self._position, piece))
        self._position += len(piece)
        self.size = max(self.size, self._position)

    def read(self, count: int) -> bytes:
        start, content = self._position, bytearray(count)
        for offset, piece in self.pieces:
            first, last = max(offset, start), min(offset + len(piece), start + count)
            if first < last:
                content[first - start : last - start] = piece[first - offset : last - offset]
        self._position += count
        return bytes(content)

    def truncate(self, size: int) -> None:
        self.size = size

    def flush(self) -> None:
        """Nothing is buffered."""
