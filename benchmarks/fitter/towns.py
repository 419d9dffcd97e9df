"""Simulated towns for training, in many styles: from terraces and dense quarters to halls among trees."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage
from shapely import affinity
from shapely.geometry import Polygon, box
from shapely.ops import unary_union

from footprint_aligner.core.data.raster import Window
from footprint_aligner.core.maths.geometry import oriented_rings, polygons

PIXEL_M = 0.25
SIDE_M = 130.0


@dataclass(frozen=True)
class Style:
    house_m: float  # the usual width of a house
    gap_m: float  # likewise between two
    touching_share: float
    height_m: float
    flat_share: float
    trees_per_hectare: float
    disorder_deg: float

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> Style:
        return cls(
            rng.choice([6, 7, 8, 9, 10, 12, 14, 18, 26, 40]),
            rng.choice([0.5, 0.8, 1.2, 2, 4, 8, 12]),
            rng.choice([0, 0, 0, 0.3, 0.9]),
            rng.choice([3.5, 6, 7, 10, 20]),
            rng.choice([0.1, 0.5, 0.95]),
            rng.choice([0, 0, 10, 30, 80]),
            rng.choice([0, 1, 3, 8]),
        )


@dataclass(frozen=True)
class Town:
    roofs: list[Polygon]
    heights: Window  # above the ground
    parts: np.ndarray  # (row, column): the number of the roof's part or small thing that shows, or 0
    owners: np.ndarray  # (part,): the position of its roof, or -1
    along_m: np.ndarray  # (row, column): a coordinate along that part, for its texture
    is_tree: np.ndarray


def noise(shape: tuple[int, ...], grain_px: float, rng: np.random.Generator) -> np.ndarray:
    """Smooth, with a standard deviation of 1."""
    step = max(1, int(grain_px / 1.5))
    coarse = rng.standard_normal([each // step + 2 for each in shape], np.float32)
    field = ndimage.gaussian_filter(coarse, grain_px / step)
    if step > 1:
        field = ndimage.uniform_filter(field.repeat(step, 0).repeat(step, 1), step)
    return field[: shape[0], : shape[1]] / field.std()


def simulated_town(rng: np.random.Generator) -> Town:
    style = Style.drawn(rng)
    count = round(SIDE_M / PIXEL_M)
    heights = Window(np.zeros((count, count), np.float32), np.full(2, PIXEL_M / 2), PIXEL_M)
    parts = np.zeros((count, count), np.intp)
    along_m = np.zeros((count, count), np.float32)
    owners = [-1]

    def build(shape: Polygon, owner: int, eaves_m: float, is_flat: bool, on_top: bool = False) -> None:
        near, cells = heights.cut(shape.bounds)
        if near.values.size:
            along, roof_m = _roof(shape, near, is_flat, rng)
            roof_m += eaves_m + on_top * near.values
            shows = near.within(oriented_rings(shape)) & (roof_m > near.values)
            heights.values[cells][shows] = roof_m[shows]
            parts[cells][shows] = len(owners)
            along_m[cells][shows] = along[shows]
            owners.append(owner)

    roofs: list[Polygon] = []
    for wings in _houses(style, rng):
        roof = unary_union(wings).buffer(0.01, join_style=2).buffer(-0.01, join_style=2).simplify(0.02)
        if len(polygons(roof)) != 1:
            continue
        eaves_m = max(2.3, style.height_m * rng.lognormal(0, 0.3))
        is_flat = rng.random() < style.flat_share
        for rank, wing in enumerate(wings):
            is_lower = rank and rng.random() < 0.5
            build(wing, len(roofs), max(2.2, eaves_m * rng.uniform(0.3, 1) ** is_lower), is_flat)
        for _ in range(rng.poisson(2.5 if is_flat else 0.4)):
            thing = _thing(wings[0], rng).intersection(wings[0])
            if thing.area > 0.2:
                build(thing, -1, rng.uniform(0.2, 2.8), True, on_top=True)
        roofs.append(roof)
    for thing, height_m in _clutter(roofs, rng):
        build(thing, -1, height_m, True)
    is_built = ndimage.binary_dilation(heights.values > 2.2, iterations=3)
    crowns = tree_crowns(heights, is_built, style.trees_per_hectare, rng)
    is_tree = crowns > heights.values
    heights = replace(heights, values=np.maximum(heights.values, crowns))
    return Town(roofs, heights, parts, np.array(owners), along_m, is_tree)


def tree_crowns(
    grid: Window, is_built: np.ndarray, per_hectare: float, rng: np.random.Generator
) -> np.ndarray:
    """(row, column) heights above the ground. Trunks stand clear of roofs, and crowns may reach over them."""
    crowns = np.zeros(grid.values.shape, np.float32)
    leaves = noise(crowns.shape, 0.5 / grid.pixel_m, rng)
    free = np.argwhere(~is_built)
    count = round(per_hectare * crowns.size * grid.pixel_m**2 / 10_000)
    roughness_m = rng.uniform(0.1, 1)
    for trunk in grid.origin + grid.pixel_m * rng.choice(free, count)[:, ::-1]:
        radius_m = rng.uniform(1, 5.5)
        near, cells = grid.cut((*(trunk - 1.3 * radius_m), *(trunk + 1.3 * radius_m)))
        inward = 1 - np.square(near.centres() - trunk).sum(axis=2) / radius_m**2 + 0.15 * leaves[cells]
        top_m = radius_m * rng.uniform(1.5, 3.2)
        dome_m = top_m * (0.45 + 0.55 * np.sqrt(inward.clip(0))) + roughness_m * leaves[cells]
        crowns[cells] = np.maximum(crowns[cells], dome_m * (inward > 0))
    return crowns


def _houses(style: Style, rng: np.random.Generator) -> Iterator[list[Polygon]]:
    """The wings of each house, in rows that back onto each other or face a street."""
    heading_deg = rng.uniform(0, 90)
    skew_deg = rng.normal(0, 8) * (rng.random() < 0.3)
    inner = box(3, 3, SIDE_M - 3, SIDE_M - 3)
    north = -0.2 * SIDE_M
    while north < 1.2 * SIDE_M:
        row_m = style.house_m * rng.uniform(1, 1.7)
        east = -0.2 * SIDE_M
        while east < 1.2 * SIDE_M:
            width_m = style.house_m * rng.lognormal(0, 0.3)
            depth_m = row_m * rng.uniform(0.6, 1)
            front = north + (row_m - depth_m) * rng.choice([0, 1, rng.random()])
            house = _wings(width_m, depth_m, rng)
            if style.touching_share < 0.2:
                turn_deg = rng.normal(0, style.disorder_deg) * min(1, 4 * style.gap_m / style.house_m)
                house = [affinity.rotate(each, turn_deg, (width_m / 2, depth_m / 2)) for each in house]
            placed = affinity.translate(house[0], east, front)
            if rng.random() < 0.9 and inner.contains(_laid(placed, skew_deg, heading_deg)):
                yield [_laid(affinity.translate(each, east, front), skew_deg, heading_deg) for each in house]
            east += width_m + style.gap_m * rng.lognormal(0, 0.5) * (rng.random() > style.touching_share)
        north += row_m + rng.choice([style.gap_m * rng.lognormal(0, 0.4), rng.uniform(3, 12)])


def _laid(shape: Polygon, skew_deg: float, heading_deg: float) -> Polygon:
    middle = (SIDE_M / 2, SIDE_M / 2)
    return affinity.rotate(affinity.skew(shape, skew_deg, origin=middle), heading_deg, middle)


def _wings(width_m: float, depth_m: float, rng: np.random.Generator) -> list[Polygon]:
    """Within a plot of this size: a body, and wings that fill part of the strips that it leaves."""
    body = [0.0, 0.0, 1.0, 1.0]
    wings = []
    for side in rng.permutation(4)[: rng.choice(4, p=[0.35, 0.35, 0.2, 0.1])]:
        wing = body.copy()
        body[side] += rng.uniform(0.08, 0.4) * (1 if side < 2 else -1)
        wing[(side + 2) % 4] = body[side]
        low, high = wing[1 - side % 2], wing[3 - side % 2]
        length = (high - low) * rng.choice([rng.uniform(0.3, 0.85), 1], p=[0.8, 0.2])
        wing[1 - side % 2] = low + (high - low - length) * rng.choice([0, 1, rng.random()])
        wing[3 - side % 2] = wing[1 - side % 2] + length
        wings.append(box(*wing))
    main = box(*body)
    if not wings and rng.random() < 0.25:
        main = main.difference(Polygon([(0, 0), (rng.uniform(0.1, 1), 0), (0, rng.uniform(0.1, 0.4))]))
    if min(width_m, depth_m) > 20 and rng.random() < 0.4:
        yard = affinity.scale(main.envelope, *rng.uniform(0.25, 0.6, 2))
        main = main.difference(affinity.translate(yard, 0, rng.choice([0, 0.3])))
    return [affinity.scale(each, width_m, depth_m, origin=(0, 0)) for each in (main, *wings)]


def _roof(shape: Polygon, near: Window, is_flat: bool, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """On `near`: the distance along the ridge, and the height above the eaves."""
    corners = oriented_rings(shape.minimum_rotated_rectangle)[0] @ (1, 1j)
    length, width = sorted(np.diff(corners[:3]), key=abs, reverse=rng.random() < 0.85)
    local = (near.centres() @ (1, 1j) - corners[:4].mean()) / (length / abs(length))
    from_end_m = abs(length) / 2 - np.abs(local.real)
    from_side_m = abs(width) / 2 - np.abs(local.imag)
    from_rim_m = np.minimum(from_end_m, from_side_m)
    if is_flat:
        return local.real, rng.choice([0, 0.4, 1]) * (from_rim_m < 0.35).astype(float)
    slope = min(rng.uniform(0.15, 1.3), 12 / abs(width))
    kinds = (from_side_m, from_side_m, from_rim_m, (local.imag + abs(width) / 2) / 3)  # gable, hip and shed
    return local.real, slope * kinds[rng.integers(len(kinds))]


def _thing(wing: Polygon, rng: np.random.Generator) -> Polygon:
    """A stairhead, a tank or a dormer, somewhere on this wing."""
    corner = wing.exterior.interpolate(rng.random(), normalized=True).coords[0]
    origin = corner + rng.uniform(0, 0.8) * np.subtract(wing.centroid.coords[0], corner)
    share = rng.uniform(0.1, 0.5)
    return affinity.scale(wing.envelope if wing.interiors else wing, share, share, origin=tuple(origin))


def _clutter(roofs: list[Polygon], rng: np.random.Generator) -> Iterator[tuple[Polygon, float]]:
    """Cars, garden walls and yards, with their heights."""
    for roof in roofs:
        corners = oriented_rings(roof)[0] @ (1, 1j)
        for at in rng.integers(len(corners) - 1, size=rng.poisson(1.5)):
            wall = corners[at + 1] - corners[at]
            kinds = [(4.3, 1.8, 1.5), (abs(wall) + 3, 0.3, rng.uniform(0.8, 2)), (abs(wall), 4, 0.05)]
            length_m, width_m, height_m = kinds[rng.integers(3)]
            along = wall / abs(wall)
            start = corners[at] + along * complex(rng.normal(0, 1), -rng.exponential(1.2) * (height_m > 0.1))
            ring = start + along * np.array([0, length_m, length_m - 1j * width_m, -1j * width_m])
            yield Polygon(np.column_stack([ring.real, ring.imag])), height_m
