"""Walls in an orthophoto: an edge of brightness or colour runs along them, around a calm roof.

An edge's direction counts and its contrast hardly does, so a hard shadow is no better than a faint eave.
Colour is taken apart from brightness, since a shadow's edge changes little but the brightness.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import ndimage

from ..data.image import Image
from ..data.raster import Window
from ..geometry import Bounds, grow
from . import filters
from .cues import COARSE_PIXEL_M, Reader, greenness

# Log odds per unit of weight. They are one rounded logistic fit over all benchmark scenes together.
EDGE_WEIGHT = 30.0
COLOUR_SHARE = 0.35  # of that weight, where there is colour
ECHO_WEIGHT = -0.15  # of an edge inside the wall: then the outline is probably on a shadow or a path
TEXTURE_WEIGHT = -7.0
SHADE_WEIGHT = -3.0  # a building darkens the ground beside it
VEGETATION_WEIGHT = -5.0
ECHO_AT_M, TEXTURE_AT_M, SHADE_AT_M = -1.0, -1.5, 0.7
USUAL_TEXTURE = 0.3

WORKING_PIXEL_M = 0.32
EDGE_BLUR_M = 0.15
TEXTURE_BLUR_M = 0.4
SHADE_REACH_M = 5.0
DARKEST = 0.15  # of the usual brightness; added before a logarithm, which would magnify noise in shadow
BORDER_M = 1.5  # black that is twice this wide is a border, not a shadow
FILTER_MARGIN_M = 8.0


@dataclass(frozen=True)
class PhotoCues:
    window: Window
    along: np.ndarray  # the structure tensor's cosine and sine of the doubled angle, weighted
    askew: np.ndarray
    roof: np.ndarray
    shade: np.ndarray
    swell_m: ClassVar[tuple[float, float]] = (0.0, 0.15)  # outlines are traced from roofs

    def support(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        total, echo = self._agreement(read, 0, east, north), self._agreement(read, ECHO_AT_M, east, north)
        echo *= ECHO_WEIGHT
        total += echo
        total += read(self.roof, TEXTURE_AT_M)
        total += read(self.shade, SHADE_AT_M)
        return total

    def edge(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return self._agreement(read, 0, east, north)

    def raised(self, read: Reader) -> np.ndarray:
        return np.ones_like(read(self.roof, 0))

    def _agreement(self, read: Reader, offset_m: float, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        total, other = read(self.along, offset_m), read(self.askew, offset_m)
        total *= east * east - north * north
        other *= 2 * east * north
        total += other
        return total


@dataclass(frozen=True)
class PhotoSource:
    image: Image
    usual_energies: Sequence[float]  # of brightness and colour edges
    offset_m: tuple[float, float] = (0.0, 0.0)  # of the picture from where it belongs

    @classmethod
    def of(cls, image: Image) -> PhotoSource:
        image = image.at_pixel(WORKING_PIXEL_M)
        image, samples = image.halved() if image.pixel_m > COARSE_PIXEL_M else image, []
        for x, y in image.spots:
            window, colours = image.read(grow((x, y, x, y), 20))
            is_lit = np.nan_to_num(window.values) > 0
            samples.append([energy[is_lit] for _, _, energy in _tensors(colours, image)])
        energies = [np.concatenate(each) for each in zip(*samples)]
        return cls(
            image,
            [
                float(np.median(each)) + 0.02 * float(each.mean()) + 1e-6 if each.size else 1.0
                for each in energies
            ],
        )

    @property
    def pixel_m(self) -> float:
        return self.image.pixel_m

    def cues(self, bounds: Bounds) -> PhotoCues:
        x, y = self.offset_m
        bounds = grow((bounds[0] + x, bounds[1] + y, bounds[2] + x, bounds[3] + y), FILTER_MARGIN_M)
        window, colours = self.image.read(bounds)
        known, tensors = _known(window), _tensors(colours, self.image)
        shares = [1 - COLOUR_SHARE, COLOUR_SHARE] if len(tensors) > 1 else [1.0]
        scales = [
            EDGE_WEIGHT * share * known.astype(np.float32) / (t[2] + usual)
            for share, t, usual in zip(shares, tensors, self.usual_energies)
        ]
        along, askew = (sum(scale * tensor[at] for scale, tensor in zip(scales, tensors)) for at in (0, 1))
        energy = filters.blur(tensors[0][2], TEXTURE_BLUR_M / self.pixel_m)
        roof = TEXTURE_WEIGHT * (energy / (energy + 3 * self.usual_energies[0]) - USUAL_TEXTURE)
        if (index := self.image.vegetation(bounds)) is not None:
            roof += VEGETATION_WEIGHT * (greenness(index.values) - 0.5)
        light = np.log(colours.mean(axis=0) / np.float32(np.mean(self.image.usual[:3])) + DARKEST)
        around = ndimage.uniform_filter(light, 2 * round(SHADE_REACH_M / self.pixel_m) + 1)
        shade = SHADE_WEIGHT * np.tanh(3 * (light - around))
        placed = Window(
            np.where(known, window.values, np.float32("nan")), window.origin - self.offset_m, self.pixel_m
        )
        return PhotoCues(placed, np.asarray(along), np.asarray(askew), roof * known, shade * known)


def _known(window: Window) -> np.ndarray:
    """Not no-data, not a black border, and not so close to either that its rim would be an edge."""
    reach = math.ceil(BORDER_M / window.pixel_m)
    is_border = filters.spread(np.logical_and, window.values <= 0, reach)
    return ~(
        filters.spread(np.logical_or, is_border, reach + 3) | filters.spread(np.logical_or, ~window.valid, 3)
    )


def _tensors(colours: np.ndarray, image: Image) -> list[list[np.ndarray]]:
    """The structure tensor of brightness and, if there is any, of colour."""
    relative = colours / np.array(image.usual[: len(colours)], np.float32)[:, None, None]
    channels = [[np.sqrt(relative.mean(axis=0))]]
    if len(colours) == 3:
        red, green, blue = np.log(relative + DARKEST)
        channels.append([red - blue, (2 * green - red - blue) / np.float32(math.sqrt(3))])
    tensors = []
    for kind in channels:
        slopes = [
            filters.gradient(filters.blur(each, EDGE_BLUR_M / image.pixel_m), image.pixel_m) for each in kind
        ]
        xx, yy, xy = (sum(slope[i] * slope[j] for slope in slopes) for i, j in ((0, 0), (1, 1), (0, 1)))
        tensors.append(
            [
                filters.blur(np.asarray(each), EDGE_BLUR_M / image.pixel_m)
                for each in (xx - yy, 2 * xy, xx + yy)
            ]
        )
    return tensors
