"""Placing a flight by matching its photos to an orthophoto, after Zhuo et al. 2018, 3.1.

Patches of each photo are laid on the DSM and sought in the orthophoto. Each match is a control point, and
the whole flight is shifted and turned until its cameras see most of them where their photos do.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ..errors import FlightNotPlaced
from ..execution.progress import Progress
from ..maths.geometry import grow
from ..rasters import filters
from ..rasters.image import Image
from ..rasters.surface import Surface
from ..wording import figure, metres
from .camera import Camera
from .pictures import opened

REACHES_M = (10.0, 2.5, 1.5)  # of the search, in each round
PATCH_PX = 48  # a dozen metres: enough for a crossing or a yard
FINEST_M = 0.25  # finer detail differs between two days
MAX_PHOTOS = 16  # the flight moves as one, so a few place it
PATCHES_ACROSS = 9  # of a photo
MOST_RELIEF_M = 3.0  # within a patch; trees and walls look different from each side
DETAIL_PX = 4.0  # anything wider is light and shade, which differ between two days
LEAST_CORRELATION = 0.25  # a weaker peak is chance
AGREEING_M = 0.6  # a match that misses by less agrees with the placement
LEAST_MATCHES = 8  # for six unknowns
LEAST_SHARE = 0.3  # of the matches of the widest search, that must agree in the end
ARM_M = 100.0  # at which a turn is measured
TURN_SPREAD_M = 3.0  # there, before any evidence
MATCH_SPREAD_M = 0.25  # of one match: a pixel


class Placement(NamedTuple):
    """`str()` gives it in words."""

    shift_m: np.ndarray  # east, north and up
    turn: Rotation
    pivot: np.ndarray
    matches: int = 0
    residual_m: float = 0.0

    def moved(self, camera: Camera) -> Camera:
        centre = self.pivot + self.shift_m + self.turn.apply(camera.centre - self.pivot)
        return replace(camera, rotation=camera.rotation @ self.turn.as_matrix().T, centre=centre)

    def __str__(self) -> str:
        east, north, up = (figure(each, 2) for each in self.shift_m.tolist())
        return (
            f"Moved the flight {east} m east, {north} m north and {up} m up onto the orthophoto. "
            f"{figure(self.matches)} patches agree, to {metres(self.residual_m)}."
        )


class _Matches(NamedTuple):
    starts: np.ndarray  # (match, 3), of the rays as the flight was given
    rays: np.ndarray
    points: np.ndarray  # that they should pass through

    def misses_m(self, placement: Placement) -> np.ndarray:
        arms = placement.turn.apply(self.points - placement.pivot - placement.shift_m, inverse=True)
        return np.cross(arms + placement.pivot - self.starts, self.rays)


def placement_of(photos: Mapping[Camera, Path], dsm: Surface, image: Image, progress: Progress) -> Placement:
    """Raises `FlightNotPlaced` unless enough matches agree."""
    cameras = list(photos)[:: len(photos) // (MAX_PHOTOS + 1) + 1]
    image = image.at_pixel(FINEST_M)
    greys = {each: _grey(photos[each]) for each in cameras}
    pivot = np.mean([each.centre for each in cameras], axis=0)
    placement = Placement(np.zeros(3), Rotation.identity(), pivot)
    rounds = []
    for reach_m in REACHES_M:
        found = []
        for camera, grey in greys.items():
            progress.check()
            for pixel, point in _matched(placement.moved(camera), grey, dsm, image, reach_m):
                found.append((camera.centre, camera.rays(pixel[None])[0], point))
        if len(found) < LEAST_MATCHES:
            raise FlightNotPlaced(len(found), REACHES_M[0])
        rounds.append(_Matches(*map(np.array, zip(*found))))
        placement = _fitted(rounds[-1], placement, reach_m)
    widest_m, last_m = (np.linalg.norm(rounds[at].misses_m(placement), axis=1) for at in (0, -1))
    agreeing = int((widest_m < 2 * AGREEING_M).sum())
    if agreeing < max(LEAST_MATCHES, LEAST_SHARE * len(widest_m)):
        raise FlightNotPlaced(agreeing, REACHES_M[0])
    return placement._replace(matches=int((last_m < AGREEING_M).sum()), residual_m=float(np.median(last_m)))


def _grey(photo: Path) -> np.ndarray:
    with opened(photo) as picture:
        return np.asarray(picture.convert("L").reduce(max(1, picture.width // 1300)))


def _matched(
    camera: Camera, grey: np.ndarray, dsm: Surface, image: Image, reach_m: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pixels of the photo, each with the point that the orthophoto and the DSM say that it shows."""
    reach_px = round(reach_m / image.pixel_m)
    scale = np.divide(grey.shape[::-1], (camera.lens.width, camera.lens.height))
    for x, y in _places(camera, dsm):
        grid, colours = image.read(grow((x, y, x, y), (PATCH_PX / 2 + reach_px) * image.pixel_m))
        heights = dsm.window(grow(grid.bounds, dsm.pixel_m))
        plan = grid.centres()[reach_px:-reach_px, reach_px:-reach_px]
        points = np.dstack([plan, heights.sample(plan)])
        pixels = camera.project(points.reshape(-1, 3))
        is_even = np.ptp(np.percentile(points[..., 2], [10, 90])) < MOST_RELIEF_M
        if not (is_even and grid.valid.mean() > 0.7 and camera.lens.holds(pixels).all()):
            continue
        patch = ndimage.map_coordinates(grey, (pixels * scale - 0.5).T[::-1], np.float32, 1, "nearest")
        offset_px = _offset_px(patch.reshape(plan.shape[:2]), colours.mean(axis=0))
        if offset_px is not None:
            middle = tuple(np.array(plan.shape[:2]) // 2)
            place = plan[middle] + offset_px * grid.pixel_m
            if np.isfinite(z := heights.sample(place[None])[0]):
                yield camera.project(points[middle][None])[0], np.array([*place, z])


def _places(camera: Camera, dsm: Surface) -> Sequence[Sequence[float]]:
    """On the ground, about evenly over the photo."""
    shares = (np.indices((PATCHES_ACROSS,) * 2).reshape(2, -1).T + 0.5) / PATCHES_ACROSS
    rays = camera.rays(shares * (camera.lens.width, camera.lens.height))
    rays = rays[rays[:, 2] < -0.3]
    x, y, z = camera.centre
    around = dsm.merged(4.0).window(grow((x, y, x, y), 200.0))
    if not around.valid.any():
        return []
    return (camera.centre + rays * (np.nanmedian(around.values) - z) / rays[:, 2:])[:, :2].tolist()


def _offset_px(patch: np.ndarray, around: np.ndarray) -> np.ndarray | None:
    """East and north, from the middle of `around` to where the patch correlates best, if it does."""
    patch = _detail(patch)
    around = _detail(around)
    products = filters.correlation(around, patch)
    energies = filters.correlation(around * around, np.ones(patch.shape))
    correlations = products / np.sqrt(np.maximum(energies, 1e-6) * max(np.sum(patch * patch), 1e-6))
    peak = np.array(np.unravel_index(correlations.argmax(), correlations.shape))
    if correlations.max() < LEAST_CORRELATION or peak.min() == 0 or (peak + 1 == correlations.shape).any():
        return None
    before, after = (correlations[tuple((peak + sign * np.eye(2, dtype=np.intp)).T)] for sign in (-1, 1))
    between = (after - before) / (4 * correlations.max() - 2 * (before + after) + 1e-9)
    return (peak + between - (np.array(correlations.shape) - 1) / 2)[::-1]


def _detail(grey: np.ndarray) -> np.ndarray:
    """With about the same contrast everywhere, so that one car does not decide."""
    logs = np.log(grey + 0.05 * grey.mean() + 1e-6)
    detail = ndimage.gaussian_filter(logs, 0.7) - ndimage.gaussian_filter(logs, DETAIL_PX)
    return detail / (np.sqrt(ndimage.gaussian_filter(detail * detail, DETAIL_PX)) + 0.02)


def _fitted(matches: _Matches, start: Placement, reach_m: float) -> Placement:
    """By least squares that let go of outliers by degrees. A turn needs evidence."""
    from scipy import optimize  # slow to load

    def placement(unknowns: np.ndarray) -> Placement:
        return Placement(unknowns[:3], Rotation.from_rotvec(unknowns[3:] / ARM_M), start.pivot)

    def residuals(unknowns: np.ndarray, weights: np.ndarray) -> np.ndarray:
        misses_m = matches.misses_m(placement(unknowns)) * weights[:, None]
        return np.append(misses_m / MATCH_SPREAD_M, unknowns[3:] / TURN_SPREAD_M)

    unknowns = np.append(start.shift_m, start.turn.as_rotvec() * ARM_M)
    for scale_m in np.geomspace(reach_m, AGREEING_M, 8):
        misses_m = np.linalg.norm(matches.misses_m(placement(unknowns)), axis=1)
        unknowns = optimize.least_squares(residuals, unknowns, args=[1 / (1 + (misses_m / scale_m) ** 2)]).x
    return placement(unknowns)
