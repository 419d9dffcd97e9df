"""The scorer: corrected footprints against the true ones of the same `bid`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from statistics import fmean

from shapely import affinity
from shapely.geometry import box
from shapely.ops import unary_union

from footprint_aligner.core.maths.geometry import Bounds, Shape, iou

from .layers import Layer, Shapes

SAME_SHAPE_IOU = 0.75
SQUARE_M = 100.0


def mean_iou_of(truth: Layer, shapes: Mapping[int, Shape]) -> float:
    """Over the scored footprints, none of which may be missing. To three decimals."""
    scored = [bid for bid in truth.shapes if truth.fields[bid]["scored"]]
    return round(fmean(iou(truth.shapes[bid], shapes[bid]) for bid in scored), 3)


def scoring_only(truth: Layer, bids: Collection[int]) -> Layer:
    fields = {bid: {**row, "scored": int(row["scored"] and bid in bids)} for bid, row in truth.fields.items()}
    return replace(truth, fields=fields)


def has_a_place(shape: Shape, true: Shape) -> bool:
    """Whether it is so like its true shape that the distance of their centroids means something."""
    centred = affinity.translate(
        shape, true.centroid.x - shape.centroid.x, true.centroid.y - shape.centroid.y
    )
    return iou(centred, true) >= SAME_SHAPE_IOU


def half_mapped(truth: Layer, extent: Bounds) -> tuple[Shapes, Shape]:
    """The footprints on a chessboard's black squares, and the area in which the others are to be found."""
    side = SQUARE_M * truth.units_per_metre
    columns = range(math.ceil((extent[2] - extent[0]) / side))
    rows = range(math.ceil((extent[3] - extent[1]) / side))
    white_squares = [(column, row) for column, row in itertools.product(columns, rows) if (column + row) % 2]
    on_board = unary_union([box(column, row, column + 1, row + 1) for column, row in white_squares])
    white = affinity.affine_transform(on_board, (side, 0, 0, side, *extent[:2]))
    known = {bid: shape for bid, shape in truth.shapes.items() if not shape.centroid.within(white)}
    return known, (white & box(*extent)) - unary_union(list(known.values()))
