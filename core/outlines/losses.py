"""What the known footprints have and a raster lacks: buildings that are gone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..data.raster import Window
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..maths.geometry import grow
from ..rasters.ground import WIDER_THAN_BUILDINGS_M, above_ground
from ..rasters.surface import Surface
from .confidence import Candidate, mask_clues, values_in
from .masks import THRESHOLD, Detector
from .tracing import TILE_M

MIN_LOST_M2 = 15.0  # a mask misses smaller buildings anyway
GONE_SHARE = 0.85  # of a footprint's cells, that are plainly no building's
STANDING_M = 1.5  # above the ground; what is lower hides no roof


def losses(
    known: Sequence[Footprint], detector: Detector, dsm: Surface | None, progress: Progress
) -> Iterator[Candidate]:
    large = [each for each in known if each.area_m2 >= MIN_LOST_M2]
    tiles = tiles_of(large, np.array([each.centroid for each in large]), TILE_M)
    for done, tile in enumerate(tiles):
        progress.report(done / len(tiles))
        empty = _emptiness(detector.mask.probability(bounds_of(tile, 1.0)), dsm)
        for footprint in tile:
            cells = values_in(empty, footprint.shape)
            share = cells.sum() / max(len(cells), 1)
            if share >= GONE_SHARE:
                clues = mask_clues(footprint.shape, detector)
                yield Candidate(Proposal(Change.GONE, footprint.shape, footprint.row), "gone", clues)


def _emptiness(probability: Window, dsm: Surface | None) -> Window:
    """1 where there is plainly no building. A tree may hide a roof, so in a DSM nothing must stand there."""
    is_empty = probability.values < THRESHOLD
    if dsm:
        heights = dsm.window(grow(probability.bounds, WIDER_THAN_BUILDINGS_M))
        is_empty &= above_ground(heights).resampled(probability) < STANDING_M
    return replace(probability, values=is_empty.astype(np.float32))
