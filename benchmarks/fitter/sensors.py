"""Simulated DSMs and photos of a town, and the faults that real ones have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from footprint_aligner.core.data.raster import Window

from .towns import Town, noise

ROOF_COLOURS = np.array(
    [
        (165, 90, 65), (190, 130, 100), (80, 82, 88), (120, 120, 122), (160, 158, 152), (205, 205, 205),
        (110, 85, 70), (90, 125, 170), (150, 165, 180), (185, 175, 155), (90, 130, 115), (235, 235, 232),
    ]
)  # fmt: skip
GROUND_COLOURS = np.array(
    [(95, 120, 70), (70, 95, 60), (150, 135, 105), (165, 120, 85), (100, 100, 104), (165, 163, 155)]
)
LEAF_COLOUR = np.array([62, 92, 52])


def surface_model(town: Town, rng: np.random.Generator) -> Window:
    shape = town.heights.values.shape
    terrain = rng.choice([0, 0.5, 2.5]) * noise(shape, 100, rng) + rng.choice([0, 0.15]) * noise(
        shape, 6, rng
    )
    heights = replace(town.heights, values=town.heights.values + terrain.astype(np.float32))
    if rng.random() < 0.45:
        return with_faults(_coarser(heights, rng.choice([0.4, 0.5, 0.5, 0.6, 1]), int(rng.integers(2))), rng)
    return with_faults(_coarser(as_matched(heights, rng), rng.choice([0.5, 0.5, 0.5, 1]), 1), rng)


def as_matched(heights: Window, rng: np.random.Generator) -> Window:
    """As stereo matching gives them: fattened, wavering, blurred or with blunt corners, and noisy."""
    pixel_m = heights.pixel_m
    nearest = ndimage.distance_transform_edt(~heights.valid, return_distances=False, return_indices=True)
    values = heights.values[tuple(nearest)]
    sizes = 1 + 2 * np.rint(rng.uniform(0, 1.1) * rng.uniform(0.6, 1.1, 2) / pixel_m).astype(int)
    values = ndimage.grey_dilation(values, tuple(sizes))
    waver = rng.uniform(0, 0.55) / pixel_m
    cells = [each + waver * noise(values.shape, 1.5 / pixel_m, rng) for each in np.indices(values.shape)]
    values = ndimage.map_coordinates(values, cells, order=1, mode="nearest")
    values = ndimage.gaussian_filter(values, rng.uniform(0.2, 1.1) / pixel_m)
    if rng.random() < 0.3:
        values = _blunted(values, rng.uniform(0.5, 1.6) / pixel_m, rng)
    values += rng.uniform(0, 0.6) * noise(values.shape, rng.uniform(0.5, 1.5) / pixel_m, rng)
    return replace(heights, values=values.astype(np.float32))


def _blunted(values: np.ndarray, radius_px: float, rng: np.random.Generator) -> np.ndarray:
    """With sharp edges again, as a median filter leaves them. Corners are lost, and small houses shrink."""
    size = 2 * round(1.5 * radius_px) + 1
    lows = ndimage.minimum_filter(values, size)
    highs = ndimage.maximum_filter(values, size)
    shares = (ndimage.gaussian_filter(values, radius_px) - lows) / (highs - lows + 1e-3)
    needed = rng.uniform(0.4, 0.7) + 0.08 * noise(values.shape, 4 * radius_px, rng)
    sharp = np.where(shares > needed, np.maximum(values, (values + 3 * highs) / 4), lows)
    return np.where(highs - lows > 2.5, sharp, values)


def with_faults(heights: Window, rng: np.random.Generator) -> Window:
    """Noise, and perhaps gaps: along walls, in patches or scattered."""
    values = heights.values + rng.choice([0.01, 0.05, 0.15]) * rng.standard_normal(heights.values.shape)
    if rng.random() < 0.3:
        is_foot = ndimage.maximum_filter(np.nan_to_num(values), 3) > values + 2
        patches = noise(values.shape, 1.5 / heights.pixel_m, rng) + rng.uniform(0, 2) * is_foot
        values[(patches > rng.uniform(1.3, 2.5)) | (rng.random(values.shape) < rng.choice([0, 0, 0.3]))] = (
            np.nan
        )
    return replace(heights, values=values.astype(np.float32))


def photo(town: Town, rng: np.random.Generator) -> tuple[Window, np.ndarray]:
    """The grid, and (band, row, column) colours. Roofs lie in their true places, and walls may show."""
    heights = town.heights.values
    sun = np.exp(2j * np.pi * rng.random())
    rise = np.tan(np.radians(rng.uniform(20, 70)))
    north, east = (np.gradient(heights, town.heights.pixel_m, axis=axis) for axis in (0, 1))
    is_smooth = town.is_tree | (np.hypot(east, north) < 1.5)
    east, north = east * is_smooth, north * is_smooth
    facing = (rise - east * sun.real - north * sun.imag) / np.sqrt(1 + east**2 + north**2) / np.hypot(1, rise)
    is_lit = ~_is_hidden(town.heights, sun, rise)
    openness = np.exp(-rng.uniform(0.02, 0.25) * (ndimage.uniform_filter(heights, 11) - heights).clip(0, 6))
    sunshine = rng.choice([0.1, 0.7, 1.5, 2.5, 4, 8, 15])
    light = (
        openness * np.array([0.8, 1, 1.3])[:, None, None] ** rng.uniform(0, 2)
        + sunshine * facing.clip(0) * is_lit
    )
    colours = _paints(town, rng)
    if rng.random() < 0.5:
        is_wall = _is_hidden(town.heights, np.exp(2j * np.pi * rng.random()), 1 / rng.uniform(0.03, 0.25))
        storeys = 1 + 0.25 * noise(heights.shape, 1, rng)
        colours = np.where(is_wall & ~town.is_tree, rng.uniform(60, 230) * storeys, colours)
    colours = colours.clip(5) ** 2.2 * light
    colours += rng.choice([0, 0.1, 0.4]) * colours.mean()  # haze, in which shadows lose their detail
    pixel_m = rng.choice([0.25, 0.3, 0.45, 0.5, 0.5, 0.6])
    blur_px = rng.uniform(0.3, 1.1) * pixel_m / town.heights.pixel_m
    bands = [ndimage.gaussian_filter(band, blur_px) ** (1 / 2.2) for band in colours.astype(np.float32)]
    windows = [_coarser(replace(town.heights, values=band), pixel_m, 1) for band in bands]
    return windows[0], np.array([each.values for each in windows])


def developed(colours: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With another contrast, saturation, sharpness and noise, or in grey; as shares of each band's median."""
    colours = (colours / np.median(colours)).clip(0.01) ** np.float32(rng.uniform(0.7, 1.7))
    grey = colours.mean(axis=0, keepdims=True)
    colours = grey if rng.random() < 0.25 else grey + np.float32(rng.uniform(0.4, 1.4)) * (colours - grey)
    blurred = ndimage.gaussian_filter(colours, (0, 0.9, 0.9))
    colours = blurred + np.float32(rng.uniform(0, 1.7)) * (colours - blurred)
    colours += np.float32(rng.uniform(0, 0.035)) * rng.standard_normal(grey.shape, np.float32)
    return colours.clip(0) / np.median(colours, axis=(1, 2), keepdims=True)


def _paints(town: Town, rng: np.random.Generator) -> np.ndarray:
    """(3, row, column): the colour of each cell in even light."""
    shape = town.parts.shape
    count = len(town.owners)
    palette = rng.choice(ROOF_COLOURS, rng.choice([2, 4, 12]))
    of_roofs = rng.choice(palette, len(town.roofs) + 1) * rng.lognormal(0, 0.12, (len(town.roofs) + 1, 1))
    has_own = (town.owners < 0) | (rng.random(count) < 0.3)
    own = rng.choice(np.vstack([palette, GROUND_COLOURS[2:]]), count) * rng.lognormal(0, 0.25, (count, 1))
    paints = np.where(has_own[:, None], own, of_roofs[town.owners]) + rng.normal(0, 5, (count, 3))
    sheets = (town.along_m / rng.uniform(0.4, 3, count)[town.parts]).astype(np.intp)
    streaks = rng.normal(size=997)[(sheets + 31 * town.parts) % 997]
    texture = rng.exponential(0.07, count)[town.parts] * streaks
    texture += rng.exponential(0.08, count)[town.parts] * noise(shape, rng.uniform(1, 5), rng)
    is_rim = (ndimage.minimum_filter(town.parts, 3) != ndimage.maximum_filter(town.parts, 3)).astype(float)
    texture += rng.normal(0.03, 0.18, count)[town.parts] * is_rim
    roofs = paints[town.parts] * np.exp(texture)[..., None]

    kinds = np.digitize(noise(shape, rng.uniform(8, 40), rng) + 0.2 * noise(shape, 2, rng), (-0.6, 0, 0.6))
    ground = (
        rng.choice(GROUND_COLOURS, 4)[kinds]
        * np.exp(rng.uniform(0.03, 0.15) * noise(shape, 1.5, rng))[..., None]
    )
    leaves = LEAF_COLOUR * rng.lognormal(0, 0.15, 3) * np.exp(0.2 * noise(shape, 1, rng))[..., None]
    colours = np.where(town.is_tree[..., None], leaves, np.where(town.parts[..., None] > 0, roofs, ground))
    return np.moveaxis(colours, 2, 0)


def _is_hidden(heights: Window, towards: complex, rise: float) -> np.ndarray:
    """(row, column): whether something stands in the way of a ray in this direction and with this slope."""
    values = heights.values
    horizon = np.zeros_like(values)
    for step in range(1, min(70, round(values.max() / rise / heights.pixel_m)) + 1):
        ahead = np.roll(values, (-round(step * towards.imag), -round(step * towards.real)), axis=(0, 1))
        np.maximum(horizon, ahead - np.float32(step * heights.pixel_m * rise), out=horizon)
    return horizon > values + 0.2


def _coarser(window: Window, pixel_m: float, order: int) -> Window:
    """By the nearest cell, or with `order` 1 bilinearly."""
    step = pixel_m / window.pixel_m
    shape = [int((each - 1) / step) for each in window.values.shape]
    values = ndimage.affine_transform(window.values, np.eye(2) * step, output_shape=shape, order=order)
    return Window(values, window.origin, float(pixel_m))
