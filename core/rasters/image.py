"""An orthophoto: which band is what, where it has data, and how bright it usually is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.footprint import Footprint
from ..data.raster import Window
from ..errors import BadSetting, CoarseRaster
from ..maths.geometry import Bounds
from .surface import Surface, sample_windows

MAX_PIXEL_M = 2.0  # with coarser ones a roof's edges run together
PLAUSIBLE = (-100.0, 1e9)  # below lie undeclared no-data marks; reflectances may be slightly negative
ALPHA_SHARE = 0.9  # of a band's values being its brightest, which no picture's are


@dataclass(frozen=True)
class Image:
    colours: Sequence[Surface]  # grey, or red, green and blue
    infrared: Surface | None
    usual: Sequence[float]  # the median of each of those bands
    brightest: float  # of the colours, but for glints
    spots: np.ndarray  # a few places among the footprints

    @classmethod
    def of(cls, bands: Sequence[Surface], footprints: Sequence[Footprint]) -> Image:
        """A fourth band is near infrared unless it looks like transparency, whatever its tag says."""
        if bands[0].native_pixel_m > MAX_PIXEL_M:
            raise CoarseRaster(bands[0].source.info.name, bands[0].native_pixel_m, MAX_PIXEL_M)
        bands = [band.reading(1.0, PLAUSIBLE) for band in bands]
        windows = [sample_windows(band, footprints, 30.0) for band in bands]
        samples = np.array(
            [np.concatenate([each.values[::2, ::2].ravel() for each in band]) for band in windows]
        )
        samples = samples[:, np.isfinite(samples).all(axis=0) & (samples[:3] > 0).any(axis=0)]
        if not samples.size:
            name = bands[0].source.info.name
            raise BadSetting(
                "The orthophoto", f"“{name}”, which is blank at the footprints", "one that shows them"
            )
        has_infrared = len(bands) == 4 and np.mean(samples[3] == samples[3].max()) < ALPHA_SHARE
        usual = [max(float(np.median(band)), float(band.mean()) / 10, 1e-9) for band in samples]
        spots = np.array(
            [each.origin + np.array(each.values.shape[::-1]) * each.pixel_m / 2 for each in windows[0]]
        )
        return cls(
            bands[:3],
            bands[3] if has_infrared else None,
            usual,
            float(np.percentile(samples[:3], 99.5)),
            spots,
        )

    @property
    def pixel_m(self) -> float:
        return self.colours[0].pixel_m

    def at_pixel(self, pixel_m: float) -> Image:
        """With its pixels merged up to about this size."""
        return replace(
            self,
            colours=[band.merged(pixel_m) for band in self.colours],
            infrared=self.infrared and self.infrared.merged(pixel_m),
        )

    def halved(self) -> Image:
        return replace(
            self,
            colours=[band.halved() for band in self.colours],
            infrared=self.infrared and self.infrared.halved(),
        )

    def read(self, bounds: Bounds) -> tuple[Window, np.ndarray]:
        """The grid with NaN for no-data, and the colours with their usual values there."""
        windows = [band.window(bounds) for band in self.colours]
        values = np.array([window.values for window in windows])
        is_valid = ~np.isnan(values).any(axis=0)
        usual = np.array(self.usual[: len(values)], np.float32)[:, None, None]
        grid = replace(windows[0], values=np.where(is_valid, values.max(axis=0), np.float32("nan")))
        return grid, np.where(is_valid, np.maximum(values, 0), usual)

    def as_bytes(self, colours: np.ndarray) -> np.ndarray:
        """An 8-bit picture stays as it is, and any other is stretched."""
        scale = 1.0 if 64 < self.brightest < 256 else 255 / self.brightest
        return np.clip(np.rint(colours * scale), 0, 255).astype(np.uint8)

    def vegetation(self, bounds: Bounds) -> Window | None:
        """The normalised difference vegetation index, -1 to 1, where there is an infrared band."""
        if self.infrared is None:
            return None
        red = self.colours[0].window(bounds)
        infrared = self.infrared.window(bounds).values
        return replace(
            red, values=np.nan_to_num((infrared - red.values) / np.maximum(infrared + red.values, 1e-9))
        )


def image_bands(count: int, chosen: Sequence[int] | None) -> list[int]:
    """The numbers of the bands to read, out of `count`."""
    if chosen and len(chosen) not in (1, 3, 4):
        given = ", ".join(map(str, chosen))
        raise BadSetting(
            "The orthophoto's bands", given, "one grey band, or red, green, blue and perhaps infrared"
        )
    return list(chosen or range(1, (min(count, 4) if count > 2 else 1) + 1))
