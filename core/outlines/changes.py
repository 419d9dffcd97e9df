"""What a raster shows and the known footprints lack: new buildings, and new wings."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..maths.geometry import MITRE, Shape, as_multipolygon, box_pairs, grow, iou, overlapping, polygons
from .confidence import Candidate, mask_clues
from .masks import Detector
from .regular import Regulariser
from .wings import MIN_WING_SHARE, squared, with_wing

SLACK_M = 1.5  # roofs overhang, and outlines are drawn roughly
MIN_WIDTH_M = 3.0  # what is narrower is eaves or a hedge
WING_CONTACT = 0.15  # of a find's outline lying along a footprint, for it to be a wing of that
CLEARANCE_M = 0.02  # between a new building and any other, so that no rounding makes them overlap


def additions(
    traced: Sequence[Polygon],
    known: Sequence[Footprint],
    detector: Detector,
    regulariser: Regulariser,
    min_area_m2: float,
    progress: Progress,
    runner: Runner,
) -> Iterator[Candidate]:
    boxes = np.reshape([each.bounds for each in known], (-1, 4))

    def around(shape: Shape) -> list[Footprint]:
        return [known[at] for at in overlapping(boxes, grow(shape.bounds, SLACK_M))]

    free = []
    for shape in traced:
        progress.check()
        for part in (each for each in _unexplained(shape, around(shape)) if each.area >= min_area_m2):
            host = _host(part, around(part))
            if host is None:
                free.append(part)
            elif part.area >= MIN_WING_SHARE * host.area_m2:
                wing = squared(part, host)
                grown = with_wing(host, wing, [each.shape for each in around(wing) if each is not host])
                proposal = Proposal(Change.RESHAPED, grown, host.row, note="wing added")
                yield Candidate(proposal, "wing", {**mask_clues(wing, detector), "fit": iou(wing, part)})

    outlines = _apart(regulariser.all_of(free, progress, runner))
    for part, outline in zip(free, outlines):
        clear = _without(outline, [each.shape for each in around(outline)]) if outline.area else outline
        if clear.area >= min_area_m2 / 2:
            clues = {**mask_clues(part, detector), "fit": iou(clear, part)}
            yield Candidate(Proposal(Change.NEW, clear), "new", clues)


def _unexplained(shape: Polygon, known: Sequence[Footprint]) -> list[Polygon]:
    if not known:
        return [shape]
    mapped = unary_union([each.shape for each in known])
    cores = shape.difference(mapped.buffer(SLACK_M, 2)).buffer(-MIN_WIDTH_M / 2, 2)
    regrown = cores.buffer(MIN_WIDTH_M / 2 + SLACK_M, join_style=MITRE)
    return polygons(as_multipolygon(regrown.buffer(0).intersection(shape)).difference(mapped))


def _host(part: Polygon, known: Sequence[Footprint]) -> Footprint | None:
    """The footprint that this is a wing of: the one along which most of it lies, if that is the larger."""
    contacts = [part.exterior.intersection(each.shape.buffer(0.1, 1)).length for each in known]
    if not contacts or max(contacts) < WING_CONTACT * part.exterior.length:
        return None
    host = known[int(np.argmax(contacts))]
    return host if host.area_m2 > part.area else None


def _apart(outlines: Sequence[Polygon]) -> list[Polygon]:
    """Straightening can push neighbours into each other. The later one gives way."""
    found = list(outlines)
    for first, second in box_pairs(np.array([each.bounds for each in outlines])).tolist():
        found[second] = _without(found[second], [found[first]])
    return found


def _without(outline: Polygon, others: Sequence[Shape]) -> Polygon:
    in_the_way = [each for each in others if each.intersects(outline)]
    if not in_the_way:
        return outline
    rest = outline.difference(unary_union(in_the_way).buffer(CLEARANCE_M, join_style=MITRE))
    return max(polygons(rest), key=lambda each: each.area, default=Polygon())
