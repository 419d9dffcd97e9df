"""Running one roof into another, to make L, T and U roofs (Gui and Qin 2021, 3.6.2)."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ..maths.geometry import Bounds
from .decomposition import Cutter, Piece, shared_side
from .fitting import fit_types
from .library import FLAT, GABLE, HIP, MANSARD, PYRAMID, SHED, Roof
from .sample import COST_PER_PARAMETER

# The paper's decision matrix: the type of two merged roofs is the one that comes later here.
PRECEDENCE = (PYRAMID, FLAT, GABLE, HIP, MANSARD)
ALIKE_HEIGHT_M = 2.0  # looser than for rectangles: a narrow wing is lower
ALIKE_EDGE_M = 1.0  # and its edge slopes


def merged_type(first: int, second: int) -> int | None:
    if SHED in (first, second) or first == second == PYRAMID:
        return None
    return max(first, second, key=PRECEDENCE.index)


def join_wings(
    cutter: Cutter, pieces: list[Piece]
) -> tuple[list[Piece], list[tuple[Bounds, Roof]], set[Piece]]:
    """The pieces with wings refitted, where each wing runs on, and the pieces that are so joined."""
    pieces = list(pieces)
    extensions = []
    joined = set()
    for wing_at, main_at in itertools.permutations(range(len(pieces)), 2):
        wing = pieces[wing_at]
        main = pieces[main_at]
        side = shared_side(wing.cell, main.cell)
        kind = merged_type(wing.roof.kind, main.roof.kind)
        if side is None or kind in (None, FLAT):
            continue
        if not cutter.are_alike(wing, main, side, ALIKE_HEIGHT_M, ALIKE_EDGE_M):
            continue
        if found := _joined(cutter, wing, main, side, kind):
            pieces[wing_at], pieces[main_at], reach = found
            extensions.append((reach, pieces[wing_at].roof))
            joined |= {pieces[wing_at], pieces[main_at]}
    return pieces, extensions, joined


def _joined(
    cutter: Cutter, wing: Piece, main: Piece, side: int, kind: int | None
) -> tuple[Piece, Piece, Bounds] | None:
    """The wing runs on to the middle of the main roof, and the higher of the two shows."""
    axis = side % 2
    across = (side + 1) % 2
    box = list(wing.roof.box)
    box[side] = (main.roof.box[axis] + main.roof.box[axis + 2]) / 2
    box[(side + 2) % 4] = wing.cell[side]
    box[across] = max(box[across], main.cell[across])
    box[across + 2] = min(box[across + 2], main.cell[across + 2])
    if box[2] <= box[0] or box[3] <= box[1]:
        return None
    sample = cutter.sample.where(main.pixels)
    is_covered = ((sample.points >= box[:2]) & (sample.points < box[2:])).min(axis=1)
    if is_covered.all() or not is_covered.any():
        return None
    wings = fit_types(cutter.sample.where(wing.pixels), wing.roof.box, open_side=side)
    mains = fit_types(sample.where(~is_covered), main.roof.box)
    best = None
    least = wing.roof.cost + float(sample.cost_of(main.roof.heights(sample.points)))
    for new_wing, new_main in itertools.product(wings.values(), mains.values()):
        is_near_best = new_main.cost <= min(each.cost for each in mains.values()) + COST_PER_PARAMETER
        is_of_kind = (merged_type(new_wing.kind, new_main.kind) or FLAT) in (kind, GABLE, HIP)
        if new_wing.runs[across] and is_near_best and is_of_kind:
            heights = new_main.heights(sample.points)
            heights = np.where(is_covered, np.maximum(heights, new_wing.heights(sample.points)), heights)
            if (cost := new_wing.cost + float(sample.cost_of(heights))) < least:
                best = (new_wing, new_main)
                least = cost
    if best is None:
        return None
    return (
        replace(wing, roofs={best[0].kind: best[0]}),
        replace(main, roofs={best[1].kind: best[1]}),
        tuple(box),
    )
