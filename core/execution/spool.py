"""Bulky results, which wait on disk until they are written."""

from __future__ import annotations

import os
import tempfile
import weakref
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..errors import UnwritableFile

IN_MEMORY_BYTES = 16_000_000  # so that a town never touches the disk


class Spool:
    """A fixed number of byte strings, each empty until it is set. For one thread."""

    def __init__(self, count: int) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115  closed with the spool
        weakref.finalize(self, _discard, self._file)
        self._starts = np.zeros(count, np.int64)
        self._sizes = np.zeros(count, np.int64)

    def put(self, positions: np.ndarray | slice, values: Sequence[bytes]) -> None:
        sizes = np.array([len(each) for each in values], np.int64)
        try:
            end = self._file.seek(0, os.SEEK_END)
            self._file.write(b"".join(values))
            self._file.flush()
        except OSError as error:
            raise UnwritableFile(f"to {tempfile.gettempdir()}", error.strerror or error) from error
        self._starts[positions] = end + np.cumsum(sizes) - sizes
        self._sizes[positions] = sizes

    def get(self, positions: np.ndarray | slice) -> list[bytes]:
        values = []
        for start, size in zip(self._starts[positions].tolist(), self._sizes[positions].tolist()):
            self._file.seek(start)
            values.append(self._file.read(size))
        return values


def _discard(file: Any) -> None:
    with suppress(OSError):  # on a full disk, which `put` has reported
        file.close()
