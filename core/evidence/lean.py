"""Roofs that lean away from their walls in a photo, where that can be seen.

A footprint is placed on its roof, and belongs at the foot of its walls. On the sides that face the
camera, that foot shows as a second edge outside the roof's. Pavements and fences make such edges too, so
lean is believed only where many buildings show one in the same direction and at about the same distance.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy import ndimage

from ..execution.progress import Progress
from ..maths.sets import firsts_of_runs
from .cues import PROFILE_STEP_M, further_out
from .reading import reader_across
from .sides import Sides
from .tiles import CueTiles

if TYPE_CHECKING:
    from .photo import PhotoCues

LEANS_M = np.arange(1.5, 8.1, PROFILE_STEP_M)  # less cannot be told from the roof's own edge
DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 360, 15)))
DISTANCES_M = np.arange(0, LEANS_M[-1] + 1, PROFILE_STEP_M)
NEAREST_FOOT_M = 1.0  # nearer, it is the roof's own edge
SHADOW_REACH_M = 0.5  # on either side of an edge, where the light is compared
SHADOW_RISE = 0.15  # in light, across an edge that is only the end of a shadow
SAMPLE_BLOCKS = 120  # that decide whether the district leans at all
MIN_BLOCKS = 4  # fewer could share a pavement
# Against other directions, the foot must be this much clearer, and by this many standard errors.
CLEAR_CONTRAST = 0.06
CLEAR_ERRORS = 4.5
OWN_FOOT = 0.1  # the strength of an edge at which a block shows its own lean
HEIGHT_SPREAD = 0.5  # of the usual lean, between buildings
UNSEEN_SHARE = 0.4  # of the usual lean, for a block that shows none: it may be low, or its walls in shade


def visible_leans(tiles: CueTiles, sides: Sides, is_placed: np.ndarray, progress: Progress) -> np.ndarray:
    """(block,), in metres, given the sides on their roofs. All are 0 unless the photo clearly leans."""
    is_sampled = is_placed & (np.cumsum(is_placed) % -(-max(is_placed.sum(), 1) // SAMPLE_BLOCKS) == 0)
    usual = _usual_lean(list(_feet(tiles, sides, is_sampled, progress.part(0, 0.5)).values()))
    if usual is None:
        return np.zeros(len(is_placed))
    direction, usual_m = usual
    leans_m = np.full(len(is_placed), UNSEEN_SHARE * usual_m)
    likely = np.exp(-0.5 * ((LEANS_M / usual_m - 1) / HEIGHT_SPREAD) ** 2)
    for at, feet in _feet(tiles, sides, is_placed, progress.part(0.5, 1)).items():
        best = np.argmax(feet[direction] * likely)
        if feet[direction, best] > OWN_FOOT:
            leans_m[at] = LEANS_M[best]
    return leans_m


def _usual_lean(feet: Sequence[np.ndarray]) -> tuple[int, float] | None:
    """Which of `DIRECTIONS`, and how far."""
    if len(feet) < MIN_BLOCKS:
        return None
    contrasts = np.array(feet) - np.median(np.mean(feet, axis=0), axis=0)
    direction, lean = divmod(int(contrasts.mean(axis=0).argmax()), len(LEANS_M))
    best = contrasts[:, direction, lean]
    is_clear = best.mean() > max(CLEAR_CONTRAST, CLEAR_ERRORS * best.std(ddof=1) / np.sqrt(len(best)))
    return (direction, float(LEANS_M[lean])) if is_clear else None


def _feet(tiles: CueTiles, sides: Sides, is_wanted: np.ndarray, progress: Progress) -> dict[int, np.ndarray]:
    feet: dict[int, np.ndarray] = {}
    for blocks, cues in tiles.around(progress, is_wanted):
        feet.update(zip(blocks.tolist(), _foot_strengths(cast("PhotoCues", cues), sides.of_blocks(blocks))))
    return feet


def _foot_strengths(cues: PhotoCues, sides: Sides) -> np.ndarray:
    """(block, direction, lean): how well an edge shows where the foot of the walls would then be."""
    walls = sides.walls
    read = reader_across(cues, walls, DISTANCES_M)
    edges = sides.means(cues.agreement(read, 0, *walls.normals.T.astype(np.float32)[:, :, None]))
    light = sides.means(read(cues.light, 0))
    inner = further_out(light, -SHADOW_REACH_M)
    ends_shadow = np.clip((further_out(light, SHADOW_REACH_M) - inner) / SHADOW_RISE, 0, 1) * (inner < 0)
    ends_shadow = ndimage.maximum_filter1d(ends_shadow, 2 * round(SHADOW_REACH_M / PROFILE_STEP_M) + 1)
    distinct = edges - np.minimum.accumulate(edges, axis=1)  # the roof's own edge only falls off
    feet = np.clip(edges * (1 - ends_shadow), 0, distinct) * (DISTANCES_M >= NEAREST_FOOT_M)

    facing = np.maximum((sides.means(walls.normals).view(complex) / DIRECTIONS).real, 0)
    steps = np.rint(facing[..., None] * LEANS_M / PROFILE_STEP_M).astype(np.intp)
    weights = facing * sides.lengths_m[:, None]
    weighted = weights[..., None] * feet[np.arange(len(sides))[:, None, None], steps]
    starts = firsts_of_runs(sides.blocks)
    return np.add.reduceat(weighted, starts) / np.maximum(np.add.reduceat(weights, starts), 1)[..., None]
