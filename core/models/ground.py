"""The height of the ground at a building."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..data.footprint import Footprint, covered_cells
from ..data.raster import Window
from ..maths.geometry import grow
from ..rasters.ground import above_ground
from ..wording import counted, metres
from .model import GroundFinding
from .sample import percentiles

CELL_M = 1.0  # the ground needs no finer ones
TOP_HAT_M = 30.0  # wider than any tree; mapped buildings are taken out first, so their size is no matter
GROUND_WITHIN_M = 1.0  # of the opened surface
REACHES_M = (4.0, 10.0, 25.0, 60.0)  # around a building, tried in turn
MIN_CELLS = 12  # of ground, for a percentile to mean something
PERCENTILE = 20  # below cars and hedges, above drains and cellar stairs
SEEN_REACH_M = 6.0  # around a building, where the DSM should have data
SEEN_SHARE = 0.25  # of the cells around a building; a raster's rim takes up to three quarters
UNSEEN_SHARE = 0.05  # of the buildings; fewer stand by water or at the rim
SAME_GROUND_M = 3.0  # a terrain model that differs by more has another datum or unit


class Levels(NamedTuple):
    low_z: float
    high_z: float


@dataclass(frozen=True)
class Ground:
    bare: Window  # the DSM where nothing stands on it, and NaN elsewhere
    is_open: Window  # outside all footprints, 1 where the DSM has a value and 0 where not; NaN inside them
    terrain: Window | None

    @classmethod
    def of(cls, dsm: Window, footprints: Sequence[Footprint], terrain: Window | None = None) -> Ground:
        step = max(1, round(CELL_M / dsm.pixel_m))
        coarse = Window(dsm.values[::step, ::step], dsm.origin, dsm.pixel_m * step)
        is_built = covered_cells(coarse, footprints)
        outside = replace(coarse, values=np.where(is_built, np.nan, coarse.values))
        is_bare = above_ground(outside, TOP_HAT_M).values < GROUND_WITHIN_M
        bare = replace(coarse, values=np.where(is_bare, coarse.values, np.nan))
        return cls(bare, replace(coarse, values=np.where(is_built, np.nan, coarse.valid)), terrain)

    def under(self, footprint: Footprint) -> tuple[float, GroundFinding] | None:
        """Its height, from the terrain model where that has any."""
        near, _ = self.is_open.cut(grow(footprint.bounds, SEEN_REACH_M))
        is_seen = bool(not near.valid.any() or near.values[near.valid].mean() >= SEEN_SHARE)
        own = ground_levels(self.bare, footprint)
        given = ground_levels(self.terrain, footprint) if self.terrain else None
        if given is None:
            return own and (own.low_z, GroundFinding(is_seen, None, own.high_z - own.low_z))
        above_m = own.low_z - given.low_z if own and is_seen else None
        return given.low_z, GroundFinding(True, above_m, given.high_z - given.low_z)


def ground_warnings(findings: Sequence[GroundFinding]) -> list[str]:
    warnings = []
    unseen = sum(not each.is_seen for each in findings)
    if unseen > UNSEEN_SHARE * len(findings):
        warnings.append(
            f"The DSM shows no ground around {counted(unseen, 'building')}, "
            "whose heights may thus be too low. Give a terrain model (--dtm)."
        )
    gaps_m = [each.above_terrain_m for each in findings if each.above_terrain_m is not None]
    if gaps_m and abs(gap_m := float(np.median(gaps_m))) > SAME_GROUND_M:
        side = "below" if gap_m > 0 else "above"
        warnings.append(
            f"The terrain model lies {metres(abs(gap_m))} {side} the DSM's own ground, "
            "so the buildings' heights are wrong by that much. Give both in one vertical datum and unit, "
            "or leave the terrain model out."
        )
    return warnings


def ground_levels(ground: Window, footprint: Footprint) -> Levels | None:
    """From the nearest ground that there is enough of."""
    heights = np.empty(0)
    for reach_m in REACHES_M:
        near, _ = ground.cut(grow(footprint.bounds, reach_m))
        heights = near.values[near.valid]
        if len(heights) >= MIN_CELLS:
            break
    return Levels(*percentiles(np.sort(heights), [PERCENTILE, 100 - PERCENTILE])) if len(heights) else None
