"""The features of a scene's rasters, on one grid."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.raster import Window
from ..evidence.cues import COARSE_PIXEL_M
from ..maths.geometry import Bounds, grow
from ..rasters import filters
from ..rasters.image import Image
from ..rasters.surface import Surface
from .height_features import GROUND_WIDTHS_M, height_features
from .photo_features import photo_features
from .scales import COARSEST, MARGIN_PX, Field, enlarged

PHOTO_PIXEL_M = 0.6  # finer pixels are merged up to this
GAP_M = 1.5  # this near to data, a gap is a wall's shadow, and can be judged


@dataclass(frozen=True)
class Features:
    window: Window  # with a margin, and NaN where the rasters say nothing
    part: tuple[slice, slice]  # of it, without the margin
    fields: Sequence[Field]

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(pixel, feature)."""
        height = len(self.window.values)
        places = {}
        for shape in {field.shape for field in self.fields}:
            factor = height // shape[0]
            places[shape] = rows // factor * shape[1] + columns // factor
        return np.array([field.take(places[field.shape]) for field in self.fields]).T

    def of_rows(self, start: int, stop: int) -> np.ndarray:
        """(pixel, feature), of whole rows between two multiples of `COARSEST`."""
        height, width = self.window.values.shape
        strip = np.empty((len(self.fields), stop - start, width), np.float32)
        for plane, field in zip(strip, self.fields):
            factor = height // len(field)
            plane[:] = enlarged(field[start // factor : stop // factor], stop - start)
        return strip.reshape(len(strip), -1).T


def fine_enough(surface: Surface) -> Surface:
    """The filters are made for pixels of about half a metre."""
    return surface.halved() if surface.pixel_m > COARSE_PIXEL_M else surface


class FeatureSource:
    """The DSM's features come first, and are on its grid. It needs a DSM, an image or both."""

    def __init__(self, dsm: Surface | None, image: Image | None) -> None:
        self._dsm = dsm and fine_enough(dsm)
        surfaces = [*image.colours, *filter(None, [image.infrared])] if image else []
        self._bands = [fine_enough(each.merged(PHOTO_PIXEL_M)) for each in surfaces]
        self._usual = image.usual if image else ()
        self._leading = self._dsm or self._bands[0]
        self.pixel_m = self._leading.pixel_m

    def corner_near(self, point: Sequence[float]) -> np.ndarray:
        """The nearest to the south-west at which a window of features can start."""
        x, y = point
        return np.array(self._leading.window((x, y, x + self.pixel_m, y + self.pixel_m), COARSEST).bounds[:2])

    def features(self, bounds: Bounds) -> Features:
        around = grow(bounds, MARGIN_PX * self.pixel_m)
        fields: list[Field] = []
        if self._dsm:
            wide = self._dsm.window(grow(bounds, GROUND_WIDTHS_M[-1]), COARSEST)
            window, part = wide.cut(around, COARSEST)
            fields += height_features(wide, part)
            is_known = filters.spread(np.logical_or, window.valid, max(1, round(GAP_M / self.pixel_m)))
            bands = [
                each.window(grow(window.bounds, 2 * each.pixel_m)).resampled(window) for each in self._bands
            ]
        else:
            windows = [each.window(around, COARSEST) for each in self._bands]
            window = windows[0]
            is_known = window.valid
            bands = [each.values for each in windows]
        if bands:
            shares = np.array([band / np.float32(usual) for band, usual in zip(bands, self._usual)])
            fields += photo_features(np.maximum(np.nan_to_num(shares, nan=1.0), 0))
        grid = replace(window, values=np.where(is_known, np.float32(0), np.float32("nan")))
        return Features(grid, grid.cut(bounds)[1], fields)
