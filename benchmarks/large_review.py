"""Opens the run that FOOTPRINT_ALIGNER_RUN names in real QGIS, and accepts a group. `million` starts this."""

from __future__ import annotations

import os
import resource
from pathlib import Path

from qgis.PyQt.QtCore import Qt

from tests.ui import driver
from tests.ui.conftest import fresh_qgis  # noqa: F401

from .in_desktop import milliseconds
from .tables import print_table


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def test_opening() -> None:
    dock = driver.open_plugin()
    panel = dock.review
    dock.tabs.setCurrentWidget(panel)
    idle_megabytes = peak_megabytes()
    opening_ms = milliseconds(lambda: panel.open(Path(os.environ["FOOTPRINT_ALIGNER_RUN"])))
    driver.press([Qt.Key.Key_Down])
    key_ms = milliseconds(lambda: driver.press("A"), 5)
    driver.settle()
    driver.screenshot("large-review")
    figures = {
        "groups": f"{len(panel.session.review.groups):,}",
        "open (s)": f"{opening_ms / 1000:.1f}",
        "accept and move on (ms)": f"{key_ms:.0f}",
        "QGIS before (MB)": f"{idle_megabytes:,.0f}",
        "after (MB)": f"{peak_megabytes():,.0f}",
    }
    print_table("Reviewing it in QGIS", list(figures), [list(figures.values())])
