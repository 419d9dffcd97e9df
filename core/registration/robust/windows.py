"""A raster's cues around a district's blocks, a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...data.shift_grid import ShiftGrid
from ...evidence.cues import Cues, CueSource
from ...evidence.photo import PhotoSource
from ...execution.progress import Progress
from ...execution.tiles import bounds_of, tiles_of
from .district import District

TILE_M = 300.0  # bounds the memory of the cues, and the waste between scattered blocks
CUE_MARGIN_M = 5.0  # with the margin that cues bring themselves, enough for a profile across a wall
REMEMBERED_TILES = 9  # a compact district then derives its cues once for both of its passes


class Windows:
    def __init__(self, district: District, source: CueSource, max_shift_m: float) -> None:
        self.district = district
        self.grid = ShiftGrid.reaching(max_shift_m, source.pixel_m)
        self.is_photo = isinstance(source, PhotoSource)
        self._tiles = tiles_of(range(len(district)), district.pivots, TILE_M)
        self._cues = lru_cache(REMEMBERED_TILES)(source.cues)

    def around(self, is_wanted: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, Cues]]:
        """The positions of each tile's wanted blocks, with cues that cover wherever they may belong."""
        done = 0
        for tile in self._tiles:
            progress.report(done / len(self.district))
            done += len(tile)
            if is_wanted[tile].any():
                bounds = bounds_of(
                    [self.district.blocks[at] for at in tile], self.grid.axis_m[-1] + CUE_MARGIN_M
                )
                yield np.compress(is_wanted[tile], tile), self._cues(bounds)


@dataclass(frozen=True)
class Lead:
    """A raster, and the blocks that are placed by it."""

    windows: Windows
    is_led: np.ndarray  # (block,)
    offset_m: np.ndarray  # (2,): of this raster from where it belongs
