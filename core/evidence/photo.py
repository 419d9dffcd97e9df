"""Walls in an orthophoto: an edge of brightness or colour runs along them, around a calm roof.

An edge's direction counts and its contrast hardly does, so a hard shadow is no better than a faint eave.
Colour is taken apart from brightness, since a shadow's edge changes little but the brightness.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar

import numpy as np
from scipy import ndimage

from ..data.raster import Window
from ..execution.progress import Progress
from ..execution.turns import out_of_turn
from ..fitter.roofs import Fitter
from ..maths.geometry import Bounds, grow
from ..rasters import filters
from ..rasters.image import Image
from . import fitted
from .cues import (
    CLEAREST_EDGE,
    COARSE_PIXEL_M,
    WIDE_PIXEL_M,
    Reader,
    Terms,
    Weights,
    further_out,
    greenness,
    weighted_sum,
)
from .lean import visible_leans
from .sides import Sides
from .tiles import CueTiles

GREY_DECOY_SHARE = 0.5  # without colour, half a roof and its shadow look much like a roof
FLAT_RANGE = 0.006  # of the brightest colour: one step of a byte and a half, which a camera's noise exceeds
DRAWN_FLAT_SHARE = 0.2  # of pixels. Our photos have under 0.05, and drawn maps more than this even as JPEG
COLOUR_SHARE = 0.35  # of an edge's strength, where there is colour
LEAVES_AS_TEXTURE = 0.7  # how rough a green roof counts; chosen, since no real scene has infrared
# Where each cue is read, in metres outside the wall.
ECHO_AT_M = -1.0  # with an edge here too, the outline is probably on a shadow or a path
TEXTURE_AT_M = -1.5  # well inside the eaves
SHADE_AT_M = 0.7  # a building darkens the ground beside it
USUAL_TEXTURE = 0.3  # what it reads at a random place, and so where there is no data

WORKING_PIXEL_M = 0.32  # finer pixels show tiles, and nothing more of a wall
EDGE_BLUR_M = 0.15  # against noise and the blocks of JPEG
TEXTURE_BLUR_M = 0.4  # over which edges add up to a texture
SHADE_REACH_M = 5.0  # light is judged against the mean within this distance
DARKEST = 0.15  # of the usual brightness; added before a logarithm, which would magnify noise in shadow
BORDER_M = 1.5  # black that is twice this wide is a border, not a shadow
FILTER_MARGIN_M = 8.0  # the filters spoil this much of a window's rim


@dataclass(frozen=True)
class PhotoCues:
    window: Window
    along: np.ndarray  # the structure tensor's cosine and sine of the doubled angle, times its strength
    askew: np.ndarray
    texture: np.ndarray  # a share, less the usual one
    light: np.ndarray  # against the surroundings, from -1 to 1
    support_weights: Weights
    profile_weights: Weights
    swell_m: ClassVar[float] = 0.0  # outlines are traced from roofs
    chance_support: ClassVar[float] = 2.4

    @property
    def most_edge_noise_m(self) -> float:
        return self.window.pixel_m

    def _support_terms(self, read: Reader, east: np.ndarray, north: np.ndarray) -> Terms:
        yield "edge", self.agreement(read, 0, east, north)
        yield "echo", self.agreement(read, ECHO_AT_M, east, north)
        yield "texture", read(self.texture, TEXTURE_AT_M)
        yield "light_outside", read(self.light, SHADE_AT_M)

    def support(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return weighted_sum(self._support_terms(read, east, north), self.support_weights)

    def profile_terms(self, read: Reader, east: np.ndarray, north: np.ndarray) -> Terms:
        edge = self.agreement(read, 0, east, north)
        yield "echo", further_out(edge, ECHO_AT_M)
        yield "edge", edge

    def profile(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return weighted_sum(self.profile_terms(read, east, north), self.profile_weights)

    def edge(self, read: Reader, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        return CLEAREST_EDGE * self.agreement(read, 0, east, north)

    def roof_share(self, rings: Sequence[np.ndarray]) -> float:
        return math.nan

    def agreement(self, read: Reader, offset_m: float, east: np.ndarray, north: np.ndarray) -> np.ndarray:
        """Up to 1 for an edge along the wall, and down to -1 for one across it."""
        total = read(self.along, offset_m)
        other = read(self.askew, offset_m)
        total *= east * east - north * north
        other *= 2 * east * north
        total += other
        return total


@dataclass(frozen=True)
class PhotoSource:
    image: Image
    usual_energies: Sequence[float]  # of brightness and colour edges
    is_grey: bool
    flat_share: float  # of its pixels, that are just like those around them
    ample_wall_m: float = math.inf  # a photo's edges are too broken to spare any point
    name: ClassVar[str] = "orthophoto"

    @classmethod
    def of(cls, image: Image) -> PhotoSource:
        image = image.at_pixel(WORKING_PIXEL_M)
        return cls._sampled(image.halved() if image.pixel_m > COARSE_PIXEL_M else image)

    @classmethod
    def _sampled(cls, image: Image) -> PhotoSource:
        samples = []
        are_flat = []
        are_grey = []
        for x, y in image.spots:
            window, colours = image.read(grow((x, y, x, y), 20))
            is_lit = np.nan_to_num(window.values) > 0
            samples.append([energy[is_lit] for _, _, energy in _tensors(colours, image)])
            brightness = colours.mean(axis=0)
            ranges = filters.spread(np.maximum, brightness, 1) - filters.spread(np.minimum, brightness, 1)
            are_flat += (ranges[is_lit] < FLAT_RANGE * image.brightest).tolist()
            are_grey += (np.ptp(colours, axis=0)[is_lit] < FLAT_RANGE * image.brightest).tolist()
        energies = [_usual_energy(np.concatenate(each)) for each in zip(*samples)]
        return cls(image, energies, all(are_grey), sum(are_flat) / max(len(are_flat), 1))

    @property
    def pixel_m(self) -> float:
        return self.image.pixel_m

    @property
    def is_drawn(self) -> bool:
        return self.flat_share > DRAWN_FLAT_SHARE

    @property
    def credence(self) -> float:
        """A map may well have been drawn from these very footprints."""
        return 0.5 if self.is_drawn else 1.0

    @property
    def decoy_share(self) -> float:
        return GREY_DECOY_SHARE if self.is_grey else 0.0

    @property
    def warnings(self) -> Sequence[str]:
        if self.is_drawn:
            return [
                "The orthophoto has a few flat colours, like a drawn map. A map may only confirm the "
                "footprints that it was drawn from, so no building is sure. Choose an aerial photo or a DSM."
            ]
        if self.is_grey:
            return [
                "The orthophoto is grey, and there a house can take its shadow for its roof. A house that "
                "moves unlike the others is therefore not sure. A colour photo or a DSM would settle that."
            ]
        return []

    @property
    def fitter(self) -> Fitter:
        return Fitter(None, self.image)

    def coarse(self) -> PhotoSource:
        return replace(self._sampled(self.image.at_pixel(WIDE_PIXEL_M)), ample_wall_m=0)

    def leans_m(self, tiles: CueTiles, sides: Sides, is_placed: np.ndarray, progress: Progress) -> np.ndarray:
        return visible_leans(tiles, sides, is_placed, progress)

    @out_of_turn()
    def cues(self, bounds: Bounds) -> PhotoCues:
        bounds = grow(bounds, FILTER_MARGIN_M)
        window, colours = self.image.read(bounds)
        known = _known(window)
        tensors = _tensors(colours, self.image)
        shares = [1 - COLOUR_SHARE, COLOUR_SHARE] if len(tensors) > 1 else [1.0]
        scales = [
            share * known.astype(np.float32) / (t[2] + usual)
            for share, t, usual in zip(shares, tensors, self.usual_energies)
        ]
        along, askew = (sum(scale * tensor[at] for scale, tensor in zip(scales, tensors)) for at in (0, 1))
        energy = filters.blur(tensors[0][2], TEXTURE_BLUR_M / self.pixel_m)
        texture = energy / (energy + 3 * self.usual_energies[0]) - USUAL_TEXTURE
        if (index := self.image.vegetation(bounds)) is not None:
            texture += LEAVES_AS_TEXTURE * (greenness(index.values) - 0.5)
        light = np.log(colours.mean(axis=0) / np.float32(np.mean(self.image.usual[:3])) + DARKEST)
        around = ndimage.uniform_filter(light, 2 * round(SHADE_REACH_M / self.pixel_m) + 1)
        lighter = np.tanh(3 * (light - around))
        placed = replace(window, values=np.where(known, window.values, np.float32("nan")))
        return PhotoCues(
            placed,
            np.asarray(along),
            np.asarray(askew),
            texture * known,
            lighter * known,
            fitted.PHOTO_SUPPORT,
            fitted.PHOTO_PROFILE,
        )


def _usual_energy(energies: np.ndarray) -> float:
    """Never 0, though most of a picture may be blank."""
    return float(np.median(energies)) + 0.02 * float(energies.mean()) + 1e-6 if energies.size else 1.0


def _known(window: Window) -> np.ndarray:
    """Not no-data, not a black border, and not so close to either that its rim would be an edge."""
    reach = math.ceil(BORDER_M / window.pixel_m)
    is_border = filters.spread(np.logical_and, window.values <= 0, reach)
    is_near_border = filters.spread(np.logical_or, is_border, reach + 3)
    return ~(is_near_border | filters.spread(np.logical_or, ~window.valid, 3))


def _tensors(colours: np.ndarray, image: Image) -> list[list[np.ndarray]]:
    """The structure tensor of brightness and, if there is any, of colour."""
    relative = colours / np.array(image.usual[: len(colours)], np.float32)[:, None, None]
    channels = [[np.sqrt(relative.mean(axis=0))]]
    if len(colours) == 3:
        red, green, blue = np.log(relative + DARKEST)
        channels.append([red - blue, (2 * green - red - blue) / np.float32(math.sqrt(3))])
    tensors = []
    for kind in channels:
        sigma_px = EDGE_BLUR_M / image.pixel_m
        slopes = [filters.gradient(filters.blur(each, sigma_px), image.pixel_m) for each in kind]
        xx = reduce(np.add, (east * east for east, _ in slopes))
        yy = reduce(np.add, (north * north for _, north in slopes))
        xy = reduce(np.add, (east * north for east, north in slopes))
        tensors.append([filters.blur(each, sigma_px) for each in (xx - yy, 2 * xy, xx + yy)])
    return tensors
