"""Labelling photos with no labels given: each is learned from what the DSM says that it shows."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.special import log_softmax, softmax

from ..data.raster import Window
from ..execution.progress import Progress
from ..learning.built_in import built_in_mask
from ..learning.features import Features
from ..learning.perceptron import Examples, Perceptron, Schedule
from ..learning.photo_features import photo_features
from ..learning.scales import COARSEST
from ..maths.geometry import bounds_around, grow, overlapping
from ..rasters.scene import Scene
from ..rasters.surface import Surface
from .camera import Camera
from .labels import Label
from .pictures import opened
from .rough_labels import Relief
from .views import MAX_PIXEL_M, SIGHT_STEPS_M

CLASSES = np.array([Label.FACADE, Label.ROOF, Label.GROUND, Label.VEGETATION], np.uint8)
FINEST_M = 0.07  # finer pixels are merged up to this
MAX_PIXELS = 2_500_000  # of a photo once it is reduced, which bounds memory
RAY_EVERY = 2  # pixels
OVERHANG_M = 0.35  # by which a DSM's walls, which hang from the eaves, reach onto the ground in a photo
ROUGH_M = 0.9  # how far the DSM's borders lie from the photo's
CORE_M = 0.35  # only pixels this far inside a rough label are examples
NEAR_M = 5.0  # from a facade; only there are examples drawn and labels learned
EXAMPLES_PER_CLASS = 6000  # as many for each, so that the rare facades count
SCHEDULE = Schedule(steps=500, rate=0.01, noise=0.3, decay=0.3)
PRIOR_WEIGHT = 1.5  # of the DSM's log chances, against the learner's
LEAST_CHANCE = 0.01  # by the DSM, so that the photo can overrule it
GUIDE_RADIUS_PX = 5  # within which a border moves onto an edge of the photo
GUIDE_CONTRAST = 0.015  # an edge that is fainter, as a share of the brightness, guides no border
CHUNK = 50_000  # pixels at a time


class PhotoLabeller:
    def __init__(self, scene: Scene, dsm: Surface, progress: Progress) -> None:
        self._dsm = dsm
        self._mask = built_in_mask(scene, dsm, progress)
        self._footprints = scene.covered
        self._boxes = np.array([each.bounds for each in self._footprints])
        self._progress = progress

    def labels(self, camera: Camera, photo: Path) -> np.ndarray:
        """Of the photo's size."""
        relief = self._relief(camera)
        lens = camera.lens
        height_m = camera.centre[2] - np.nanmedian(relief.heights.values)
        step = max(int(FINEST_M * lens.focal_px[0] / max(height_m, 1.0)), 1)
        step = max(step, math.ceil(math.sqrt(lens.width * lens.height / MAX_PIXELS)))
        with opened(photo) as picture:
            colours = np.asarray(picture.convert("RGB").reduce(step), np.float32).transpose(2, 0, 1)
        colours = np.pad(colours, [(0, 0), *((0, -size % COARSEST) for size in colours.shape[1:])], "edge")
        rough, pixel_m = _rough(relief, camera, colours.shape[1:], step)
        found = _refined(rough, colours / max(float(np.median(colours)), 1.0), pixel_m, self._progress)
        return found.repeat(step, axis=0).repeat(step, axis=1)[: lens.height, : lens.width]

    def _relief(self, camera: Camera) -> Relief:
        """Around the footprints that are near enough to be refined from it."""
        x, y, _ = camera.centre
        near = overlapping(self._boxes, grow((x, y, x, y), MAX_PIXEL_M * camera.lens.focal_px[0]))
        middles = (self._boxes[near, :2] + self._boxes[near, 2:]) / 2
        heights = [
            self._dsm.window((*each, *each + 1.0)).values.max() for each in middles[:: len(near) // 20 + 1]
        ]
        points = np.column_stack([middles, np.full(len(near), np.median(np.nan_to_num(heights)))])
        is_seen = camera.lens.holds(camera.project(points))
        seen = np.array(near)[is_seen] if is_seen.any() else near
        bounds = grow(bounds_around(self._boxes[seen].reshape(-1, 2)), SIGHT_STEPS_M[-1])
        around = [self._footprints[at] for at in overlapping(self._boxes, bounds)]
        return Relief.of(self._dsm, self._mask, around, bounds)


def _rough(relief: Relief, camera: Camera, shape: tuple[int, ...], step: int) -> tuple[np.ndarray, float]:
    """The DSM's labels on the reduced photo's grid, and the usual size of its pixels on facades."""
    rows, columns = (np.mgrid[: shape[0] : RAY_EVERY, : shape[1] : RAY_EVERY] + RAY_EVERY / 2) * step
    labels, distances_m = relief.seen_by(camera, np.column_stack([columns.ravel(), rows.ravel()]))
    on_facades_m = distances_m[labels == Label.FACADE]
    pixel_m = float(np.median(on_facades_m)) * step / camera.lens.focal_px[0] if len(on_facades_m) else 1.0
    return labels.reshape(rows.shape).repeat(RAY_EVERY, axis=0).repeat(RAY_EVERY, axis=1), pixel_m


def _refined(rough: np.ndarray, colours: np.ndarray, pixel_m: float, progress: Progress) -> np.ndarray:
    """Near facades, the product of what the DSM and the learner say, smoothed along the photo's edges."""
    is_overhung = ndimage.distance_transform_edt(rough != Label.GROUND) * pixel_m < OVERHANG_M
    rough = np.where(is_overhung & (rough == Label.FACADE), np.uint8(Label.GROUND), rough)
    is_near = ndimage.maximum_filter(rough == Label.FACADE, 2 * round(NEAR_M / pixel_m) + 1)
    is_near &= rough != Label.OTHER
    core_px = 2 * max(1, round(CORE_M / pixel_m)) + 1
    cores = [np.argwhere(ndimage.minimum_filter(rough == each, core_px) & is_near) for each in CLASSES]
    if not len(cores[0]):
        return np.zeros_like(rough)
    whole = slice(0, rough.shape[0]), slice(0, rough.shape[1])
    # Wide filters would let it learn the DSM's borders, in place of the photo's.
    fields = [each for each in photo_features(colours) if 2 * len(each) >= len(rough)]
    features = Features(Window(colours[0], np.zeros(2), pixel_m), whole, fields)
    perceptron = _trained(features, cores, progress)

    sigma_px = ROUGH_M / pixel_m
    masks = ((rough == each).astype(np.float32) for each in CLASSES)
    priors = np.array([ndimage.gaussian_filter(each, sigma_px) for each in masks])
    scores = PRIOR_WEIGHT * np.log(priors + np.float32(LEAST_CHANCE))
    rows, columns = np.nonzero(is_near)
    for start in range(0, len(rows), CHUNK):
        progress.check()
        part = rows[start : start + CHUNK], columns[start : start + CHUNK]
        scores[:, part[0], part[1]] += log_softmax(perceptron.outputs(features.at(*part)), axis=1).T
    chances = _guided(softmax(scores, axis=0), np.log(colours + np.float32(0.1)))
    return np.where(rough == Label.OTHER, rough, CLASSES[chances.argmax(axis=0)])


def _trained(features: Features, cores: list[np.ndarray], progress: Progress) -> Perceptron:
    """On as many pixels of each class, from its (n, 2) rows and columns."""
    rng = np.random.default_rng(0)
    drawn = [rng.choice(each, EXAMPLES_PER_CLASS) if len(each) else each for each in cores]
    inputs = np.ascontiguousarray(features.at(*np.concatenate(drawn).T))
    is_of_class = np.eye(len(cores), dtype=bool).repeat([len(each) for each in drawn], axis=0)
    examples = Examples(inputs, is_of_class, np.ones(len(inputs), np.float32))
    unreported = Progress(None, progress.is_cancelled)
    return Perceptron.untrained(inputs, rng, len(cores)).trained(examples, SCHEDULE, rng, unreported)


def _guided(chances: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """He, Sun and Tang's guided filter, by each band in turn. Both are (band, row, column)."""

    def mean(values: np.ndarray) -> np.ndarray:
        side = 2 * GUIDE_RADIUS_PX + 1
        return ndimage.uniform_filter(values, (1, side, side))

    brightness = guide.mean(axis=0)
    for band in (guide[0] - guide[2], guide[1] - brightness, brightness):
        band = band[None]
        mean_band = mean(band)
        mean_chances = mean(chances)
        variance = mean(band * band) - mean_band**2
        slopes = (mean(band * chances) - mean_band * mean_chances) / (variance + GUIDE_CONTRAST**2)
        chances = mean(slopes) * band + mean(mean_chances - slopes * mean_band)
    return chances
