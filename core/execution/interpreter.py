"""Settings for a process that is ours alone: the command, or a worker. Never for QGIS or a user's script."""

from __future__ import annotations

import gc
import os
import sys

OBJECTS_PER_COLLECTION = 100_000  # with Python's 700, a tenth of a large run goes to searching for cycles


def collect_seldom() -> None:
    gc.set_threshold(OBJECTS_PER_COLLECTION)


def keep_blas_to_one_thread() -> None:
    """The workers fill the cores. They inherit this, and must: the number of threads changes last digits."""
    if "numpy" not in sys.modules:  # which reads it once
        for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
            os.environ.setdefault(name, "1")
