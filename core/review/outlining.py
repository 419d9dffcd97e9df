"""Outlines that the analyst asks the fitter for: of a chosen building, or of the roof under a click."""

from __future__ import annotations

import numpy as np
from shapely.geometry import Point

from ..data.footprint import Footprint
from ..data.proposal import Change
from ..data.result import Status
from ..errors import CannotFix
from ..fitter.roofs import Fitter
from ..maths.geometry import Bounds, Shape, grow
from ..outlines.new_roofs import roof_at
from ..outlines.reshaping import fitted_outline
from ..run.nearby import nearby
from .review import Review

AROUND_M = 50.0  # the footprints within this tell how far the roofs here reach beyond their walls


def fitted_to_raster(review: Review, fitter: Fitter, outline: Shape, building: int, group_id: int) -> Shape:
    """For the outline of that building, or else of that proposal of a new one."""
    (footprint,) = review.file.outlines_in_frame(review.file.projection.unproject([outline.wkb]))
    around = _around(review, outline.bounds, building, group_id)
    if (shape := fitted_outline(fitter, footprint, around)) is None:
        raise CannotFix("The raster shows no better outline here. Drag its walls or corners instead.")
    return shape


def roof_under(review: Review, fitter: Fitter, point: np.ndarray) -> Shape:
    around = _around(review, (*point, *point))
    if any(each.shape.contains(Point(point)) for each in around):
        raise CannotFix("There is an outline here already. Click a roof that has none.")
    if (shape := roof_at(fitter, point, around)) is None:
        raise CannotFix("The raster shows no roof here. Click the middle of one.")
    return shape


def _around(review: Review, bounds: Bounds, building: int = 0, group_id: int = 0) -> list[Footprint]:
    """Each other building by its approved new shape if it has one, and the new buildings."""
    outlines: dict[tuple[str, int], Footprint] = {}
    for near_id, number, footprint in nearby(review.file, grow(bounds, AROUND_M)):
        state = review.groups.get(near_id or 0)
        if number:
            outlines["building", number] = footprint
        elif state and state.change == Change.RESHAPED and state.is_approved:
            outlines["building", state.building] = footprint
        elif state and state.change == Change.NEW and state.status != Status.REJECTED:
            outlines["proposal", state.origin_id] = footprint
    own = (("building", building), ("proposal", group_id))
    return [footprint for key, footprint in outlines.items() if key not in own]
