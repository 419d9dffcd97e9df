"""A run's rasters, opened again for its review."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import cast

from ..data.footprint import Footprint
from ..data.pose import Move, Pose
from ..data.raster import RasterSource
from ..evidence.cues import Cues, CueSource
from ..evidence.sources import cue_sources
from ..fitter.roofs import Fitter
from ..lazy import lazy
from ..maths.geometry import Bounds, grow
from ..rasters.heights import in_metres
from ..rasters.image import Image
from ..rasters.scene import Rasters
from ..rasters.surface import Surface
from ..run.file import RunFile
from ..run.state import ReviewState
from .backdrop import Backdrop, photo, relief
from .snap import CUE_MARGIN_M
from .subject import Subject
from .wall_support import WallSupport

SAMPLED_BUILDINGS = 30  # around which the rasters are measured
CUE_STEP_M = 16.0  # cues cover whole steps, so that a nudge finds those of the place before


class RunRasters:
    """Nothing is read until it is needed, which may be on any thread."""

    def __init__(self, file: RunFile, rasters: Rasters, review: ReviewState) -> None:
        self.rasters = rasters
        self._file = file
        numbers = range(1, len(review.verdicts) + 1)
        seen = [number for number, each in zip(numbers, review.verdicts) if each.is_seen] or numbers
        self._sampled = seen[:: len(seen) // SAMPLED_BUILDINGS + 1]
        self._cues = lru_cache(2)(lambda bounds: self._source.cues(bounds))

    def backdrop(self, of_photo: bool, bounds: Bounds, pixel_m: float) -> Backdrop:
        """Of the raster that is asked for, or else of the other."""
        if self._dsm and not (of_photo and self._image):
            return relief(self._dsm, bounds, pixel_m)
        return photo(cast(Image, self._image), bounds, pixel_m)

    def wall_support(self, subject: Subject, pose: Pose) -> WallSupport:
        stretches = subject.stretches.moved(Move(subject.pivot, pose))
        return WallSupport.of(stretches, self.cues_around(subject.bounds(pose)))

    def cues_around(self, bounds: Bounds) -> Cues:
        """Of the leading raster."""
        west, south, east, north = (side / CUE_STEP_M for side in grow(bounds, CUE_MARGIN_M))
        steps = (math.floor(west), math.floor(south), math.ceil(east), math.ceil(north))
        return self._cues(tuple(step * CUE_STEP_M for step in steps))

    @property
    def fitter(self) -> Fitter:
        return Fitter(self._dsm, self._image)

    @lazy
    def _sample(self) -> list[Footprint]:
        return self._file.in_frame(self._file.originals(self._sampled))

    def _surface(self, source: RasterSource) -> Surface:
        return Surface.near(source, self._file.frame, self._sample[len(self._sample) // 2].centroid)

    @lazy
    def _dsm(self) -> Surface | None:
        if self.rasters.dsm is None:
            return None
        scale = self._file.info["dsm"]["scale"]
        return in_metres(self._surface(self.rasters.dsm), self._sample, scale)[0]

    @lazy
    def _image(self) -> Image | None:
        bands = [self._surface(band) for band in self.rasters.ortho]
        return Image.of(bands, self._sample) if bands else None

    @lazy
    def _source(self) -> CueSource:
        return cue_sources(self._dsm, self._image)[0]
