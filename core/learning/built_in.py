"""The model for a DSM that comes with the plugin. `make fit` fits it, and writes its file."""

from __future__ import annotations

from functools import cache, partial
from pathlib import Path

import numpy as np

from ..evidence.cues import greenness
from ..execution.progress import Progress
from ..maths.geometry import grow
from ..rasters.image import Image
from ..rasters.scene import Scene
from ..rasters.surface import Surface
from .features import Features, FeatureSource
from .height_features import TERRAIN
from .mask import LearnedMask, of_each_pixel
from .perceptron import Perceptron

FILE = Path(__file__).with_name("built_in.npz")
STRANGENESS_LOG_ODDS = 0.6  # it doubts the buildings of a place that it has never seen by about this much
VETO_LOG_ODDS = 6.0  # against what is joined to the terrain, as a viaduct is, and against leaves


@cache
def model() -> Perceptron:
    return Perceptron.load(FILE)


def log_odds(inputs: np.ndarray) -> np.ndarray:
    """Of (pixel, feature) inputs that start with a DSM's."""
    of_heights = inputs[:, : len(model().centre)]
    return model().log_odds(of_heights) + STRANGENESS_LOG_ODDS - VETO_LOG_ODDS * inputs[:, TERRAIN]


def built_in_mask(scene: Scene, dsm: Surface, progress: Progress) -> LearnedMask:
    return LearnedMask(
        FeatureSource(dsm, None), partial(_without_leaves, scene.image), dsm.extent.bounds, progress
    )


def _without_leaves(image: Image | None, features: Features) -> np.ndarray:
    return of_each_pixel(log_odds, features) - VETO_LOG_ODDS * _leafiness(image, features)


def _leafiness(image: Image | None, features: Features) -> np.ndarray | float:
    """Where there is an infrared band."""
    grid = features.window
    index = image and image.at_pixel(grid.pixel_m).vegetation(grow(grid.bounds, 4 * image.pixel_m))
    return greenness(index.resampled(grid)) if index else 0.0
