"""What a raster shows and the known footprints lack: new buildings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..data.proposal import Change, Proposal
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..execution.tiles import bounds_of, tiles_of
from ..fitter.roofs import Fitter
from ..maths.geometry import (
    MITRE,
    Bounds,
    Shape,
    as_multipolygon,
    box_pairs,
    grow,
    iou,
    overlapping,
    polygons,
)
from .clearance import cleared
from .confidence import Candidate, mask_clues
from .masks import Detector
from .new_roofs import NewRoof, roofs_in
from .regular import Regulariser

SLACK_M = 1.5  # roofs overhang, and outlines are drawn roughly
MIN_WIDTH_M = 3.0  # what is narrower is eaves or a hedge
TILE_M = 300.0  # whose finds are outlined together
CONTEXT_M = 25.0  # around those, for their neighbours


class Outliner(NamedTuple):
    regulariser: Regulariser
    fitter: Fitter | None = None


def additions(
    traced: Sequence[Polygon],
    known: Sequence[Shape],
    detector: Detector,
    outliner: Outliner,
    min_area_m2: float,
    progress: Progress,
    runner: Runner,
) -> Iterator[Candidate]:
    """The fitter outlines the roofs that it marks sharply, and the rest is traced along the mask."""
    finds = _left_over(traced, known, min_area_m2, progress)
    around = _Around(known)
    roofs: list[NewRoof] = []
    if outliner.fitter:
        tiles = tiles_of(finds, np.array([each.centroid.coords[0] for each in finds]), TILE_M)
        jobs = [(tile, around(bounds_of(tile, CONTEXT_M))) for tile in tiles]
        results = runner.results(partial(_roofs, outliner.fitter), jobs, progress.part(0, 0.8))
        roofs = [each for found in results for each in found]
        finds = _left_over(finds, [each.shape for each in roofs], min_area_m2, progress)
    regular = outliner.regulariser.all_of(finds, progress.part(0.8, 1), runner)

    clues = [{"fit": each.fit, "is_marked": 1.0, "blur": each.blur_m} for each in roofs]
    clues += [{"fit": iou(one, find), "is_marked": 0.0, "blur": 0.0} for one, find in zip(regular, finds)]
    for outline, own in zip(_apart([*(each.shape for each in roofs), *regular]), clues):
        clear = outline and cleared(outline, around(outline.bounds))
        if clear and clear.area >= min_area_m2 / 2:
            kind = "new" if outliner.fitter else "built"
            yield Candidate(Proposal(Change.NEW, clear), kind, {**mask_clues(clear, detector), **own})


class _Around:
    """Gives those of some shapes that are near to any bounds."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._shapes = shapes
        self._boxes = np.reshape([each.bounds for each in shapes], (-1, 4))

    def __call__(self, bounds: Bounds) -> list[Shape]:
        return [self._shapes[at] for at in overlapping(self._boxes, grow(bounds, SLACK_M))]


def _left_over(
    finds: Sequence[Polygon], taken: Sequence[Shape], min_area_m2: float, progress: Progress
) -> list[Polygon]:
    around = _Around(taken)
    found = []
    for shape in finds:
        progress.check()
        found += [each for each in _unexplained(shape, around(shape.bounds)) if each.area >= min_area_m2]
    return found


def _roofs(
    fitter: Fitter, job: tuple[Sequence[Polygon], Sequence[Shape]], progress: Progress
) -> list[NewRoof]:
    return list(roofs_in(fitter, *job, progress))


def _unexplained(shape: Polygon, known: Sequence[Shape]) -> list[Polygon]:
    if not known:
        return [shape]
    mapped = unary_union(known)
    cores = shape.difference(mapped.buffer(SLACK_M, 2)).buffer(-MIN_WIDTH_M / 2, 2)
    regrown = cores.buffer(MIN_WIDTH_M / 2 + SLACK_M, join_style=MITRE)
    return polygons(as_multipolygon(regrown.buffer(0).intersection(shape)).difference(mapped))


def _apart(outlines: Sequence[Shape]) -> list[Shape | None]:
    """Where two overlap, the later one gives way."""
    found: list[Shape | None] = list(outlines)
    for first, second in box_pairs(np.array([each.bounds for each in outlines])).tolist():
        if (one := found[first]) and (other := found[second]):
            found[second] = cleared(other, [one])
    return found
