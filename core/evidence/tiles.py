"""A source's cues around some blocks, a tile at a time."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..execution.progress import Progress
from ..execution.tiles import tiles_of
from ..maths.geometry import Bounds, bounds_around, grow
from .cues import Cues, CueSource

TILE_M = 300.0  # bounds the memory of the cues, and the waste between scattered blocks
MOST_CELLS_AS_ONE = 2_500_000  # of a district that is not tiled: some 100 MB of cues
CUE_MARGIN_M = 5.0  # with the margin that cues bring themselves, enough for a profile across a wall
REMEMBERED_TILES = 9  # a compact district then derives its cues once for all of its passes


class CueTiles:
    def __init__(self, source: CueSource, boxes: np.ndarray, reach_m: float) -> None:
        """The cues reach `reach_m` beyond the (block, 4) bounds of the blocks."""
        self.source = source
        self._boxes = boxes
        self._margin_m = float(reach_m) + CUE_MARGIN_M
        self._tiles = self._cheapest_tiles()
        self._cues = lru_cache(REMEMBERED_TILES)(source.cues)

    def around(
        self, progress: Progress, is_wanted: np.ndarray | None = None
    ) -> Iterator[tuple[np.ndarray, Cues]]:
        """The positions of each tile's wanted blocks, with cues that cover wherever they may belong."""
        done = 0
        for tile in self._tiles:
            progress.report(done / len(self._boxes))
            done += len(tile)
            chosen = tile if is_wanted is None else tile[is_wanted[tile]]
            if len(chosen):
                yield chosen, self._cues(self._bounds(tile))

    def _cheapest_tiles(self) -> list[np.ndarray]:
        """The margins of tiles overlap, so a compact district takes fewer cells as one."""
        whole = np.arange(len(self._boxes))
        middles = (self._boxes[:, :2] + self._boxes[:, 2:]) / 2
        tiles = [np.array(each) for each in tiles_of(whole.tolist(), middles, TILE_M)]
        most_m2 = min(sum(map(self._area_m2, tiles)), MOST_CELLS_AS_ONE * self.source.pixel_m**2)
        return [whole] if self._area_m2(whole) < most_m2 else tiles

    def _bounds(self, tile: np.ndarray) -> Bounds:
        return grow(bounds_around(self._boxes[tile].reshape(-1, 2)), self._margin_m)

    def _area_m2(self, tile: np.ndarray) -> float:
        west, south, east, north = self._bounds(tile)
        return (east - west) * (north - south)
