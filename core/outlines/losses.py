"""What the known footprints have and a raster lacks: buildings that are gone, and lost wings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..data.raster import Window
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..maths.geometry import MITRE, as_multipolygon, grow, iou, polygons
from ..rasters.ground import WIDER_THAN_BUILDINGS_M, above_ground
from ..rasters.surface import Surface
from .changes import MIN_WIDTH_M
from .confidence import Candidate, mask_clues, values_in
from .masks import THRESHOLD, Detector
from .tracing import TILE_M, polygons_in
from .wings import MIN_WING_SHARE, squared, without_wing

MIN_LOST_M2 = 15.0  # a mask misses smaller buildings anyway
GONE_SHARE = 0.85  # of a footprint's cells, that are plainly no building's
MAX_WING_SHARE = 0.5  # of a footprint; more is no wing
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
            elif share >= MIN_WING_SHARE:
                yield from _lost_wings(footprint, empty.cut(footprint.bounds)[0], detector)


def _emptiness(probability: Window, dsm: Surface | None) -> Window:
    """1 where there is plainly no building. A tree may hide a roof, so in a DSM nothing must stand there."""
    is_empty = probability.values < THRESHOLD
    if dsm:
        heights = dsm.window(grow(probability.bounds, WIDER_THAN_BUILDINGS_M))
        is_empty &= above_ground(heights).resampled(probability) < STANDING_M
    return replace(probability, values=is_empty.astype(np.float32))


def _lost_wings(footprint: Footprint, empty: Window, detector: Detector) -> Iterator[Candidate]:
    for shape in polygons_in(empty, empty.origin):
        inside = as_multipolygon(shape.intersection(footprint.shape))
        cores = inside.buffer(-MIN_WIDTH_M / 2, 2).buffer(MIN_WIDTH_M / 2, join_style=MITRE)
        for part in polygons(cores.buffer(0).intersection(inside)):
            is_wing_sized = MIN_WING_SHARE <= part.area / footprint.area_m2 <= MAX_WING_SHARE
            if part.area < MIN_LOST_M2 or not is_wing_sized:
                continue
            wing = squared(part, footprint)
            rest = without_wing(footprint, wing)
            if rest.area >= footprint.area_m2 / 3 and rest.is_valid:
                clues = mask_clues(part, detector)
                clues.update(log_odds=-clues["log_odds"], fit=iou(wing, part))
                proposal = Proposal(Change.RESHAPED, rest, footprint.row, note="wing lost")
                yield Candidate(proposal, "wing", clues)
