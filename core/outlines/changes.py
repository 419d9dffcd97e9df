"""What differs between the buildings that a raster shows and the footprints that are known."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from shapely.geometry import Polygon
from shapely.ops import unary_union

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..geometry import Shape, box_pairs, overlapping, polygons
from ..progress import Progress
from .regular import Regulariser

SLACK_M = 1.5  # roofs overhang, and outlines are drawn roughly
MIN_WIDTH_M = 3.0
WING_CONTACT = 0.15  # of a find's outline lying along a footprint, for it to be a wing of that
MIN_WING_SHARE = 0.08  # of the footprint's area


def changes(
    traced: Sequence[Polygon],
    known: Sequence[Footprint],
    gone: set[int],
    is_building: Callable[[Polygon], bool],
    regulariser: Regulariser,
    min_area_m2: float,
    progress: Progress,
) -> list[Proposal]:
    """`gone` are the rows that the raster plainly does not show."""
    near: dict[int, list[Footprint]] = {}
    boxes = np.array([each.bounds for each in (*traced, *known)])
    for first, second in box_pairs(boxes, SLACK_M).tolist():
        if first < len(traced) <= second:
            near.setdefault(first, []).append(known[second - len(traced)])
    finds: list[tuple[Polygon, Footprint | None]] = []
    for at, shape in enumerate(traced):
        progress.check()
        finds += [
            (part, _host(part, near.get(at, [])))
            for part in _unexplained(shape, near.get(at, []))
            if part.area >= min_area_m2 and is_building(part)
        ]
    outlines = regulariser.all_of([part for part, _ in finds], progress)
    proposals = [Proposal(Change.GONE, each.shape, each.row) for each in known if each.row in gone]
    wings: dict[Footprint, list[Polygon]] = {}
    for outline, (_, host) in zip(outlines, finds):
        if host is None:
            proposals.append(Proposal(Change.NEW, outline))
        else:
            wings.setdefault(host, []).append(outline)
    for host, added in wings.items():
        if sum(each.area for each in added) >= MIN_WING_SHARE * host.area_m2 and host.row not in gone:
            proposals.append(
                Proposal(Change.RESHAPED, _with_wings(host, added, known, boxes[len(traced) :]), host.row)
            )
    return proposals


def _unexplained(shape: Polygon, known: Sequence[Footprint]) -> list[Polygon]:
    if not known:
        return [shape]
    mapped = unary_union([each.shape for each in known])
    cores = shape.difference(mapped.buffer(SLACK_M, 2)).buffer(-MIN_WIDTH_M / 2, 2)
    return polygons(
        cores.buffer(MIN_WIDTH_M / 2 + SLACK_M, join_style=2).intersection(shape).difference(mapped)
    )


def _host(part: Polygon, known: Sequence[Footprint]) -> Footprint | None:
    """The footprint that this is a wing of: the one along which most of it lies, if that is the larger."""
    contacts = [part.exterior.intersection(each.shape.buffer(0.1, 1)).length for each in known]
    if not contacts or max(contacts) < WING_CONTACT * part.exterior.length:
        return None
    host = known[int(np.argmax(contacts))]
    return host if host.area_m2 > part.area else None


def _with_wings(
    host: Footprint, wings: Sequence[Polygon], known: Sequence[Footprint], boxes: np.ndarray
) -> Shape:
    closed = unary_union([host.shape, *wings]).buffer(0.75, join_style=2).buffer(-0.75, join_style=2)
    others = unary_union(
        [known[at].shape for at in overlapping(boxes, closed.bounds) if known[at] is not host]
    )
    grown = closed.difference(others).union(host.shape).simplify(0.02)
    return unary_union([each for each in polygons(grown) if each.intersection(host.shape).area > 0])
