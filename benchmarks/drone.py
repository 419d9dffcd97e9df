"""A simulated drone flight, whose labels and photos are ray-cast without the product's projection."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage
from scipy.spatial.transform import Rotation
from shapely.geometry import Polygon

from footprint_aligner.core.data.table import Field, Kind, Table
from footprint_aligner.core.io import geopackage
from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.sample.town import CRS_WKT

from .paint import FACADE, GROUND, HALF_M, ROOF, VEGETATION, Paint

ORIGIN = np.array([500_000.0, 6_100_000.0, 30.0])
WIDTH = 900
HEIGHT = 600
FOCAL_PX = 800.0
K1 = -0.12
K2 = 0.03
SLOPE = np.array([0.03, -0.02])
POSE_ERROR_M = 0.1
POSE_ERROR_DEG = 0.05
START_ERROR_M = 2.0


@dataclass(frozen=True)
class House:
    corners: np.ndarray  # anticlockwise
    wall_m: float
    overhang_m: float
    pitch: float  # of a hipped roof

    def solids(self) -> list[tuple[np.ndarray, np.ndarray, int]]:
        """Convex, each as normals and offsets: inside, `normals @ point <= offsets`."""
        spans = np.roll(self.corners, -1, axis=0) - self.corners
        sides = np.column_stack([spans[:, 1], -spans[:, 0], np.zeros(4)]) / np.hypot(*spans.T)[:, None]
        reach = np.sum(sides[:, :2] * self.corners, axis=1)
        up = np.array([[0, 0, 1.0]])
        top = self.corners.mean(axis=0) @ SLOPE + self.wall_m
        eaves = reach + self.overhang_m
        roof = (
            np.vstack([sides, -up, sides * self.pitch + up]),
            np.r_[eaves, -top, eaves * self.pitch + top + 0.25],
        )
        return [(np.vstack([sides, up]), np.r_[reach, top], FACADE), (*roof, ROOF)]


@dataclass(frozen=True)
class Flight:
    folder: Path
    houses: list[House]
    starts: list[np.ndarray]

    @property
    def inputs(self) -> dict[str, Any]:
        names = {"footprints": "footprints.gpkg", "dsm": "dsm.tif", "cameras": "colmap", "labels": "labels"}
        return {key: self.folder / name for key, name in names.items()}

    @property
    def unlabelled(self) -> dict[str, Any]:
        return {**self.inputs, "labels": None, "images": self.folder / "images"}


def simulate_flight(
    folder: Path, seed: int, views: int = 10, arc_deg: float = 360, has_photos: bool = False
) -> Flight:
    """Four houses among trees, circled at 45°. Every corner of the footprints is 2 m off, its own way."""
    rng = np.random.default_rng(seed)
    houses = [_house(np.array([x, y]) + rng.uniform(-2, 2, 2), rng) for x in (-16, 16) for y in (-16, 16)]
    trees = _trees(houses, rng)
    (folder / "labels").mkdir(parents=True, exist_ok=True)
    (folder / "colmap").mkdir(exist_ok=True)
    paint = _painted(folder, houses, trees, seed) if has_photos else None
    rays = _rays()
    poses = []
    for number, bearing in enumerate(np.radians(np.arange(views) * arc_deg / views + rng.uniform(0, 30))):
        centre = np.array([np.cos(bearing), np.sin(bearing), rng.uniform(0.8, 1.1)]) * rng.uniform(55, 70)
        ahead = -centre / np.linalg.norm(centre)
        right = np.cross(ahead, [0, 0, 1]) / np.hypot(*ahead[:2])
        axes = np.array([right, np.cross(ahead, right), ahead])
        depths, labels = (each.reshape(HEIGHT, WIDTH) for each in _cast(centre, rays @ axes, houses, trees))
        if paint:
            points = centre + (rays @ axes).reshape(HEIGHT, WIDTH, 3) * depths[..., None]
            Image.fromarray(paint.photo(points, labels)).save(
                folder / "images" / f"{number:03}.jpg", quality=88
            )
        Image.fromarray(_spoilt(labels, rng)).save(folder / "labels" / f"{number:03}.png")
        turn = Rotation.from_rotvec(np.radians(rng.normal(0, POSE_ERROR_DEG, 3))) * Rotation.from_matrix(axes)
        shift = -turn.apply(ORIGIN + centre + rng.normal(0, POSE_ERROR_M, 3))
        poses.append(
            " ".join(map(str, [number + 1, *np.roll(turn.as_quat(), 1), *shift, 1, f"{number:03}.jpg\n\n"]))
        )
    (folder / "colmap/images.txt").write_text("".join(poses))
    (folder / "colmap/cameras.txt").write_text(
        f"1 RADIAL {WIDTH} {HEIGHT} {FOCAL_PX} {WIDTH / 2} {HEIGHT / 2} {K1} {K2}\n"
    )
    _write_dsm(folder / "dsm.tif", houses, trees, rng)
    starts = [
        each.corners + START_ERROR_M * np.exp(2j * np.pi * rng.random((4, 1))).view(float) for each in houses
    ]
    shapes = [Polygon(each + ORIGIN[:2]).wkb for each in starts]
    (folder / "footprints.gpkg").unlink(missing_ok=True)
    geopackage.write_table(
        folder / "footprints.gpkg",
        Table("footprints", [Field("bid", Kind.INT32)], [(n,) for n in range(4)], shapes, CRS_WKT),
    )
    return Flight(folder, houses, starts)


def _painted(folder: Path, houses: list[House], trees: np.ndarray, seed: int) -> Paint:
    """For the photos. It also writes an orthophoto, taken under another sun."""

    def paint(sun: Sequence[float]) -> Paint:
        start = np.array(sun) * 1e5
        return Paint(
            seed, [each.corners for each in houses], start, _cast_on_grid(start, 0.15, houses, trees)[0]
        )

    (folder / "images").mkdir(exist_ok=True)
    colours = paint((0.5, -0.3, 1)).photo(*_cast_on_grid(np.array([0, 0, 1e5]), 0.3, houses, trees))
    transform = (0.3, 0, ORIGIN[0] - HALF_M, 0, -0.3, ORIGIN[1] + HALF_M)
    backend().write_geotiff(folder / "ortho.tif", colours.mean(axis=2).astype(np.float32), transform, CRS_WKT)
    return paint((-0.4, -0.6, 1))


def _cast_on_grid(
    start: np.ndarray, pixel_m: float, houses: list[House], trees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Points and labels, north up, of the rays from afar through a level grid."""
    axis = np.arange(pixel_m / 2 - HALF_M, HALF_M, pixel_m)
    east, north = np.meshgrid(axis, -axis)
    rays = np.column_stack([east.ravel(), north.ravel(), np.zeros(east.size)]) - start
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    depths, labels = _cast(start, rays, houses, trees)
    return (start + rays * depths[:, None]).reshape(*east.shape, 3), labels.reshape(east.shape)


def _house(centre: np.ndarray, rng: np.random.Generator) -> House:
    arms = np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])
    corners = (arms.real * rng.uniform(5, 8) + 1j * arms.imag * rng.uniform(4, 6)) * np.exp(
        2j * np.pi * rng.random()
    )
    return House(
        centre + corners[:, None].view(float),
        rng.uniform(5, 12),
        rng.uniform(0.3, 1.0),
        rng.choice([0, 0.4, 0.6]),
    )


def _trees(houses: list[House], rng: np.random.Generator) -> np.ndarray:
    """Spheres, as x, y, z and radius. One stands before a wall of each house."""
    middles = np.array([each.corners.mean(axis=0) for each in houses])
    walls = np.array([each.corners[:2].mean(axis=0) for each in houses])
    near = walls + (walls - middles) / np.hypot(*(walls - middles).T)[:, None] * 4
    far = [each for each in rng.uniform(-40, 40, (20, 2)) if np.hypot(*(middles - each).T).min() > 13]
    places = np.array([*near, *far])
    radii = rng.uniform(2, 3.2, len(places))
    return np.column_stack([places, places @ SLOPE + radii + rng.uniform(0.5, 3, len(places)), radii])


def _rays() -> np.ndarray:
    bent = (np.indices((HEIGHT, WIDTH))[::-1].reshape(2, -1).T + 0.5 - (WIDTH / 2, HEIGHT / 2)) / FOCAL_PX
    straight = bent
    for _ in range(8):
        squared = np.sum(straight**2, axis=1, keepdims=True)
        straight = bent / (1 + K1 * squared + K2 * squared**2)
    rays = np.column_stack([straight, np.ones(len(bent))])
    return rays / np.linalg.norm(rays, axis=1, keepdims=True)


def _cast(
    start: np.ndarray, rays: np.ndarray, houses: list[House], trees: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far each ray goes, and what it meets."""
    normal = np.array([*-SLOPE, 1])
    depths = -(start @ normal) / (rays @ normal)
    labels = np.full(len(rays), GROUND, np.uint8)

    def meet(at: np.ndarray, found: np.ndarray, label: int) -> None:
        is_nearer = found < depths[at]
        depths[at[is_nearer]] = found[is_nearer]
        labels[at[is_nearer]] = label

    def through(sphere: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along = rays @ (sphere[:3] - start)
        inside = sphere[3] ** 2 - np.sum((sphere[:3] - start) ** 2) + along**2
        at = np.flatnonzero(inside > 0)
        return at, along[at] - np.sqrt(inside[at])

    for house in houses:
        at, _ = through(np.array([*house.corners.mean(axis=0), house.wall_m / 2, 15]))
        for normals, offsets, label in house.solids():
            speeds = rays[at] @ normals.T + 1e-12
            times = (offsets - normals @ start) / speeds
            enters = np.where(speeds < 0, times, 0).max(axis=1)
            leaves = np.where(speeds > 0, times, np.inf).min(axis=1)
            meet(at, np.where(enters < leaves, enters, np.inf), label)
    for tree in trees:
        meet(*through(tree), VEGETATION)
    return depths, labels


def _spoilt(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Borders that wander by a pixel and a half, 3% of stray pixels, and blots of the wrong class."""
    wander = ndimage.zoom(rng.normal(0, 1.5, (2, HEIGHT // 12, WIDTH // 12)), (1, 12, 12), order=1)
    labels = ndimage.map_coordinates(labels, np.indices(labels.shape) + wander, order=0, mode="nearest")
    for row, column, side in rng.integers((0, 0, 4), (HEIGHT, WIDTH, 14), (60, 3)):
        labels[row : row + side, column : column + side] = rng.integers(5)
    return np.where(rng.random(labels.shape) < 0.03, rng.integers(5, size=labels.shape), labels).astype(
        np.uint8
    )


def _write_dsm(path: Path, houses: list[House], trees: np.ndarray, rng: np.random.Generator) -> None:
    """Seen from so high that the rays are as good as upright."""
    heights = _cast_on_grid(np.array([0, 0, 1e5]), 0.5, houses, trees)[0][..., 2]
    noisy = ndimage.gaussian_filter(heights + rng.normal(0, 0.2, heights.shape), 0.8) + ORIGIN[2]
    backend().write_geotiff(
        path, noisy.astype(np.float32), (0.5, 0, ORIGIN[0] - 60, 0, -0.5, ORIGIN[1] + 60), CRS_WKT
    )
