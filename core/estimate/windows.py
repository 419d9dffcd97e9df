"""A raster's cues around a district's blocks, a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..data.shift_grid import ShiftGrid
from ..evidence.cues import Cues, CueSource
from ..evidence.photo import PhotoSource
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..maths.geometry import Bounds
from .district import District

TILE_M = 300.0  # bounds the memory of the cues, and the waste between scattered blocks
MOST_CELLS_AS_ONE = 2_500_000  # of a district that is not tiled: some 100 MB of cues
CUE_MARGIN_M = 5.0  # with the margin that cues bring themselves, enough for a profile across a wall
REMEMBERED_TILES = 9  # a compact district then derives its cues once for both of its passes


class Windows:
    def __init__(self, district: District, source: CueSource, max_shift_m: float) -> None:
        self.district = district
        self.grid = ShiftGrid.reaching(max_shift_m, source.pixel_m)
        self.is_photo = isinstance(source, PhotoSource)
        self._tiles = self._cheapest_tiles(source.pixel_m)
        self._cues = lru_cache(REMEMBERED_TILES)(source.cues)

    def around(self, is_wanted: np.ndarray, progress: Progress) -> Iterator[tuple[np.ndarray, Cues]]:
        """The positions of each tile's wanted blocks, with cues that cover wherever they may belong."""
        done = 0
        for tile in self._tiles:
            progress.report(done / len(self.district))
            done += len(tile)
            if is_wanted[tile].any():
                yield np.compress(is_wanted[tile], tile), self._cues(self._bounds(tile))

    def _cheapest_tiles(self, pixel_m: float) -> list[list[int]]:
        """The margins of tiles overlap, so a compact district takes fewer cells as one."""
        whole = list(range(len(self.district)))
        tiles = tiles_of(whole, self.district.pivots, TILE_M)
        most_m2 = min(sum(map(self._area_m2, tiles)), MOST_CELLS_AS_ONE * pixel_m**2)
        return [whole] if self._area_m2(whole) < most_m2 else tiles

    def _bounds(self, tile: list[int]) -> Bounds:
        return bounds_of([self.district.blocks[at] for at in tile], self.grid.axis_m[-1] + CUE_MARGIN_M)

    def _area_m2(self, tile: list[int]) -> float:
        west, south, east, north = self._bounds(tile)
        return (east - west) * (north - south)


@dataclass(frozen=True)
class Lead:
    """A raster, and the blocks that are placed by it."""

    windows: Windows
    is_led: np.ndarray  # (block,)
    offset_m: np.ndarray  # (2,): of this raster from where it belongs
