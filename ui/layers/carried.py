"""Any layer as the input of `carry`."""

from __future__ import annotations

from pathlib import Path
from typing import Callable

from qgis.core import QgsMapLayer, QgsRasterLayer

from ...core.errors import BadSetting
from ...core.execution.progress import Progress
from ...core.export.carry.pipeline import CarrySummary, carry_raster, carry_vector
from ...core.review.outcome import Outcome
from ..common import tr
from .facts import crs_wkt, file_of
from .vector import Snapshot

Carrier = Callable[[Outcome, Path, Progress, bool], CarrySummary]  # the last allows overwriting


def carrier_of(layer: QgsMapLayer) -> Carrier:
    """Make it on the main thread; it then no longer needs the layer."""
    if not isinstance(layer, QgsRasterLayer):
        snapshot = Snapshot.of_layer(layer)
        return lambda outcome, out, progress, overwrite: carry_vector(
            outcome, snapshot.read_as_shown(progress), out, progress, overwrite
        )
    if not (source := file_of(layer)):
        raise BadSetting(
            tr("The raster"), tr("the map service “{}”").format(layer.name()), tr("one that is a file")
        )
    crs = crs_wkt(layer.crs())
    return lambda outcome, out, progress, _: carry_raster(outcome, Path(source), out, progress, crs)
