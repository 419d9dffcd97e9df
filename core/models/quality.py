"""How well a DSM shows roofs, estimated from the scene's own buildings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ..data.footprint import Footprint
from ..data.raster import Window
from ..execution.progress import Progress
from ..maths.geometry import grow, main_direction
from ..rasters.surface import Surface
from ..wording import figure, metres

MAX_BUILDINGS = 120  # that are sampled from across the scene
MAX_PIXELS = 600  # of each
LAGS_PX = np.array([1, 2, 4, 6])  # at which second differences are taken
FINEST_PX_M = 0.4  # lags on a finer grid count in this
CLEAR_OF_RIM_M = 1.0  # a blurred wall is no noise
MIN_PAIRS = 15  # at one lag, for a roof to count
CALM_PERCENTILE = 30  # of a roof's bends, which leaves out ridges, steps and chimneys
CALM_SIGMAS = 0.385 * math.sqrt(6)  # that percentile, for second differences of white noise
SMOOTH_GROWTH = 4.0  # errors that grow by more from one pixel to four are smooth, as stereo matching's are
EVERY_ROOFS_GROWTH = 1.9  # likewise to two pixels, on most roofs; misplaced footprints mimic it on only some
COMMON_SHARE = 0.01  # of the pixels, for a height to be a step of rounding
MAX_ROUNDING_M = 1.0  # a larger step between common heights is a storey
GRAINS_PX = np.arange(1.0, 4.1, 0.25)  # what is wider is taken for the roofs' own shape
ACROSS_M = np.arange(-4, 4.01, 0.25)  # outside a wall
MIN_WALL_M = 5.0  # a shorter wall's profile takes in its corners
MIN_STEP_M = 2.5  # a lower one is not a free wall
MIN_PROFILES = 10  # fewer tell no blur
RIM_PERCENTILE = 10  # of the places where roofs begin
LEAST_MEASUREMENT_M2 = 0.5  # even lidar's neighbouring pixels share their points
LEAST_ERROR_M = 0.15  # a real roof has tiles and gutters
SHARED_ERROR_M = 0.5  # by which a smooth DSM misses a whole roof, which its noise does not show


@dataclass(frozen=True)
class DsmQuality:
    """The default is a perfect DSM. `str()` gives it in words."""

    noise_m: float = 0.0  # the standard deviation of its errors on roofs
    grain_m: float = 0.0  # their correlation length; 0 where each pixel errs by itself, as in lidar
    blur_m: float = 0.0  # as a Gaussian's standard deviation
    rim_m: float = 0.0  # this far inside a wall, a tenth of the roofs have not begun

    @property
    def is_sharp(self) -> bool:
        return not self.grain_m

    @property
    def measurement_m2(self) -> float:
        """The area of roof whose pixels share their errors, and so count as one."""
        return max(2 * math.pi * self.grain_m**2, LEAST_MEASUREMENT_M2)

    @property
    def error_m(self) -> float:
        """No fit is taken to be better than this."""
        return LEAST_ERROR_M if self.is_sharp else math.hypot(self.noise_m, SHARED_ERROR_M)

    def __str__(self) -> str:
        noise = f"{figure(self.noise_m, 2)} m of noise"
        if self.is_sharp:
            return f"The DSM is sharp, with {noise}."
        return (
            f"The DSM is smooth, with {noise} over {metres(self.grain_m)} and {metres(self.blur_m)} of blur, "
            "so roofs are kept simple."
        )


def quality_of(dsm: Surface, footprints: Sequence[Footprint], progress: Progress) -> DsmQuality:
    lag_m = max(dsm.native_pixel_m, FINEST_PX_M)
    bends = []
    profiles = []
    heights = []
    for footprint in footprints[:: len(footprints) // MAX_BUILDINGS + 1]:
        progress.check()
        window = dsm.window(grow(footprint.bounds, ACROSS_M[-1] + dsm.pixel_m))
        bends.append(_bends(window, footprint, LAGS_PX * lag_m))
        profiles.append(_wall_profiles(window, footprint))
        heights.append(window.values[window.valid][:MAX_PIXELS])
    measured = [[each for each in of_lag if np.isfinite(each)] for of_lag in zip(*bends)]
    if not measured or not all(measured):
        return DsmQuality()
    rounding_m = _rounding_m(np.concatenate(heights))
    variogram = np.maximum([np.median(each) for each in measured], max(rounding_m, 1e-3))
    growths = [each[1] / max(each[0], 1e-3) for each in bends if np.isfinite(each[1])]
    if variogram[2] < SMOOTH_GROWTH * variogram[0] or np.percentile(growths, 25) < EVERY_ROOFS_GROWTH:
        return DsmQuality(float(variogram[0]))
    noise_m, grain_px = _gaussian_fit(variogram)
    wall_blur_m, rim_m = _blur_and_rim(np.concatenate(profiles))
    grain_m = grain_px * lag_m
    # Whatever smoothed the errors over that length has smoothed the roofs too.
    return DsmQuality(noise_m, grain_m, max(wall_blur_m, grain_m / math.sqrt(2)), rim_m)


def _bends(window: Window, footprint: Footprint, lags_m: np.ndarray) -> np.ndarray:
    """For each lag, the noise that second differences show along the axis in which the roof is straighter."""
    near, part = window.cut(footprint.bounds)
    is_inside = near.within(footprint.rings)
    is_roof = np.zeros(window.values.shape, bool)
    is_roof[part] = ndimage.binary_erosion(is_inside, iterations=math.ceil(CLEAR_OF_RIM_M / window.pixel_m))
    roof = replace(window, values=np.where(is_roof, window.values, np.float32("nan")))
    every = is_roof.sum() // MAX_PIXELS + 1
    points = window.centres()[is_roof][::every]
    steps = np.multiply.outer(main_direction(footprint.rings) * np.array([1, 1j]), lags_m)
    steps = steps[:, :, None, None].view(float)  # (axis, lag, 1, 2)
    bends = np.abs(
        roof.sample(points + steps) + roof.sample(points - steps) - 2 * roof.values[is_roof][::every]
    )
    counts = np.isfinite(bends).sum(axis=2)
    if counts.max() < MIN_PAIRS:
        return np.full(len(lags_m), np.nan)
    calm = np.take_along_axis(np.sort(bends, axis=2), counts[:, :, None] * CALM_PERCENTILE // 100, 2)[:, :, 0]
    return np.fmin(*np.where(counts >= MIN_PAIRS, calm, np.nan)) / CALM_SIGMAS


def _rounding_m(heights: np.ndarray) -> float:
    """The noise from heights that were stored in coarse steps, even if they were resampled since."""
    values, counts = np.unique(heights, return_counts=True)
    steps_m = np.diff(values[counts > COMMON_SHARE * len(heights)])
    return float(steps_m.min()) / math.sqrt(12) if len(steps_m) and steps_m.min() <= MAX_ROUNDING_M else 0.0


def _gaussian_fit(variogram: np.ndarray) -> tuple[float, float]:
    """The standard deviation, and the correlation length in lags, of a Gaussian covariance."""
    correlations = np.exp(-0.5 * np.square(LAGS_PX / GRAINS_PX[:, None]))
    shapes = np.sqrt((6 - 8 * correlations + 2 * correlations**4) / 6)
    logs = np.log(variogram / shapes)
    best = logs.std(axis=1).argmin()
    return float(np.exp(np.median(logs[best]))), float(GRAINS_PX[best])


def _wall_profiles(window: Window, footprint: Footprint) -> np.ndarray:
    """(profile, `ACROSS_M`), three for each long wall."""
    corners = footprint.rings[0] @ (1, 1j)
    spans = np.diff(corners)
    is_long = np.abs(spans) >= MIN_WALL_M
    spans = spans[is_long, None, None]
    along = corners[:-1][is_long, None, None] + spans * np.array([[0.3], [0.5], [0.7]])
    points = along - 1j * spans / np.abs(spans) * ACROSS_M
    return window.sample(points[..., None].view(float)).reshape(-1, len(ACROSS_M))


def _blur_and_rim(profiles: np.ndarray) -> tuple[float, float]:
    """From how steeply free walls fall, and where."""
    steps_m = profiles[:, 4:8].mean(axis=1) - profiles[:, -6:].mean(axis=1)
    is_free = (steps_m > MIN_STEP_M) & np.isfinite(profiles).all(axis=1)
    if is_free.sum() < MIN_PROFILES:
        return 0.0, 0.0
    slopes = -np.diff(profiles[is_free]) / np.diff(ACROSS_M)
    blur_m = np.median(steps_m[is_free] / slopes.max(axis=1)) / math.sqrt(2 * math.pi)
    edges_m = (ACROSS_M[:-1] + ACROSS_M[1:])[slopes.argmax(axis=1)] / 2
    return float(blur_m), max(-float(np.percentile(edges_m, RIM_PERCENTILE)), 0.0)
