"""Settings for a process that is ours alone: the command, or a worker. Never for QGIS or a user's script."""

from __future__ import annotations

import gc
import os
import sys

OBJECTS_PER_COLLECTION = 100_000  # with Python's 700, a tenth of a large run goes to searching for cycles
KEPT_BLOCK_BYTES = 30_000_000  # just under the most that it adapts to


def spare_the_allocators() -> None:
    gc.set_threshold(OBJECTS_PER_COLLECTION)
    # Until glibc has seen a block this large freed, it hands memory back and gets it anew page by page.
    bytes(KEPT_BLOCK_BYTES)


def keep_blas_to_one_thread() -> None:
    """The workers fill the cores. They inherit this, and must: the number of threads changes last digits."""
    if "numpy" not in sys.modules:  # which reads it once
        for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(name, "1")
