"""A building probability from a perceptron, worked out a tile at a time."""

from __future__ import annotations

import itertools
import zlib
from contextlib import closing
from functools import partial
from typing import Callable

import numpy as np
from scipy.special import expit

from ..data.raster import Window, covering
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..execution.spool import Spool
from ..execution.turns import out_of_turn
from ..maths.geometry import Bounds
from ..rasters import filters
from .features import Features, FeatureSource
from .scales import COARSEST

TILE_PX = 640  # bounds memory, and is wide against the features' margin
STRIP_PX = 2 * COARSEST  # rows whose features fit in the processor's cache
SMOOTHING_PX = 1.0  # of the log odds, against speckle
STEPS_PER_LOG_ODDS = 16  # so that they fit in a byte
UNKNOWN = -128  # the byte that stands for no-data

Tile = tuple[int, ...]  # its column and row
LogOdds = Callable[[Features], np.ndarray]  # for each cell of their window


def of_each_pixel(log_odds: Callable[[np.ndarray], np.ndarray], features: Features) -> np.ndarray:
    """`log_odds` takes (pixel, feature) inputs. The margin is left at 0, but for a rim."""
    found = np.zeros(features.window.values.shape, np.float32)
    rows = features.part[0]
    for start in range((rows.start // COARSEST - 1) * COARSEST, rows.stop + COARSEST, STRIP_PX):
        strip = found[start : start + STRIP_PX]
        strip[:] = log_odds(features.of_rows(start, start + len(strip))).reshape(strip.shape)
    return found


class LearnedMask:
    """Each tile is worked out once, and waits in a temporary file, so memory does not grow with the area."""

    def __init__(self, source: FeatureSource, log_odds: LogOdds, extent: Bounds, progress: Progress) -> None:
        self.pixel_m = source.pixel_m
        self._predict = partial(_packed_tile, source, log_odds)
        self._progress = progress
        self._corner = source.corner_near(extent[:2])
        self._size = covering(extent, self._corner, self.pixel_m, COARSEST)[1]  # columns and rows
        self._counts = -(-self._size // TILE_PX)  # of tiles, likewise
        self._packed = Spool(self._counts.prod())

    def probability(self, bounds: Bounds) -> Window:
        low, high = covering(bounds, self._corner, self.pixel_m, 1)
        high = np.maximum(high, low + 1)
        steps = np.full((high - low)[::-1], UNKNOWN, np.int8)
        first = np.maximum(low, 0) // TILE_PX
        last = (np.minimum(high, self._size) - 1) // TILE_PX
        for tile in itertools.product(range(first[0], last[0] + 1), range(first[1], last[1] + 1)):
            start = np.array(tile) * TILE_PX
            values = self._tile(tile)
            west, south = np.maximum(low, start)
            east, north = np.minimum(high, start + values.shape[::-1])
            if west < east and south < north:
                part = values[south - start[1] : north - start[1], west - start[0] : east - start[0]]
                steps[south - low[1] : north - low[1], west - low[0] : east - low[0]] = part
        chances = np.where(steps == UNKNOWN, np.nan, expit(steps / np.float32(STEPS_PER_LOG_ODDS)))
        return Window(chances.astype(np.float32), self._corner + (low + 0.5) * self.pixel_m, self.pixel_m)

    def work_out(self, runner: Runner, progress: Progress) -> None:
        """All tiles, side by side. Otherwise each is worked out when it is first asked for."""
        bounds = [self._bounds(tile) for tile in np.ndindex(*self._counts)]
        with closing(runner.records("mask", self._predict, bounds, [], progress)) as records:
            for number, packed in enumerate(records):
                self._packed.put(slice(number, number + 1), [packed])

    def _tile(self, tile: Tile) -> np.ndarray:
        """(row, column) log odds, in steps."""
        number = np.array([np.ravel_multi_index(tile, self._counts)])
        (packed,) = self._packed.get(number)
        if not packed:
            packed = self._predict(self._bounds(tile), self._progress)
            self._packed.put(number, [packed])
        return np.frombuffer(zlib.decompress(packed), np.int8).reshape(self._size_of(tile)[::-1])

    def _size_of(self, tile: Tile) -> np.ndarray:
        return np.minimum(self._size - np.array(tile) * TILE_PX, TILE_PX)

    def _bounds(self, tile: Tile) -> Bounds:
        start = np.array(tile) * TILE_PX
        corners = self._corner + np.array([start, start + self._size_of(tile)]) * self.pixel_m
        return tuple(corners.ravel().tolist())


@out_of_turn()
def _packed_tile(source: FeatureSource, log_odds: LogOdds, bounds: Bounds, progress: Progress) -> bytes:
    """Its log odds, in steps and compressed."""
    progress.check()
    features = source.features(bounds)
    smoothed = filters.blur(log_odds(features), SMOOTHING_PX)[features.part]
    steps = np.clip(np.rint(smoothed * STEPS_PER_LOG_ODDS), UNKNOWN + 1, -UNKNOWN - 1)
    steps = np.where(features.window.valid[features.part], steps, UNKNOWN).astype(np.int8)
    return zlib.compress(steps.tobytes(), 1)
