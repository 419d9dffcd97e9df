"""Numbers as the user's locale writes them."""

from __future__ import annotations

import math
from contextlib import AbstractContextManager

from qgis.PyQt.QtCore import QLocale

from ..core.wording import figure, numbers_written_by


def local_numbers() -> AbstractContextManager[None]:
    """For all wording within the block, ours and the core's."""
    return numbers_written_by(lambda value, decimals: QLocale().toString(float(value), "f", decimals))


def percent(share: float) -> str:
    """Rounded down, so that nothing below a threshold seems to reach it."""
    return figure(math.floor(100 * share + 1e-6)) + QLocale().percent()
