"""A simulated town: a hillside with pitched roofs, trees and stereo-like noise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS
from scipy import ndimage

from ..data import wkb
from ..data.pose import Pose, displacement
from ..data.table import Field, Kind, Table
from ..io import geopackage
from ..io.atomic import written_whole
from ..io.gdal import backend

CRS_WKT = CRS.from_epsg(32631).to_wkt()
SOUTH_WEST = np.array([500_000.0, 6_100_000.0])  # in the North Sea, so that nobody takes it for real
PIXEL_M = 0.5
PLOT_M = 48.0
MARGIN_M = 20.0
SCENE_OFFSET_M = (-3.5, 4.0)  # of the drawn footprints from the true ones
FIELDS = [Field("bid", Kind.INT32), Field("building", Kind.TEXT)]


@dataclass(frozen=True)
class House:
    use: str
    centre: np.ndarray
    size_m: tuple[float, float]  # along and across the ridge
    heading_deg: float
    eaves_m: float
    ridge_m: float  # above the eaves

    def ring(self) -> np.ndarray:
        arms = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) * self.size_m / 2
        return self.centre + _turned(arms, self.heading_deg)

    def heights(self, points: np.ndarray) -> np.ndarray:
        """Roof height at each point, and 0 beside the house."""
        reach = np.abs(_turned(points - self.centre, -self.heading_deg)) * 2 / self.size_m
        return np.where(reach.max(axis=-1) <= 1, self.eaves_m + self.ridge_m * (1 - reach[..., 1]), 0)


@dataclass(frozen=True)
class Town:
    dsm: np.ndarray  # north up
    transform: tuple[float, ...]
    truth: Table
    footprints: Table  # misplaced, as a map might have them


@dataclass(frozen=True)
class TownFiles:
    dsm: Path
    truth: Path
    footprints: Path


def simulate_town(seed: int = 1, plots: int = 5) -> Town:
    """A town of `plots` by `plots` plots, each with a house, a terrace or a hall."""
    rng = np.random.default_rng(seed)
    side_m = plots * PLOT_M + 2 * MARGIN_M
    centres = MARGIN_M + (np.indices((plots, plots)).reshape(2, -1).T + 0.5) * PLOT_M
    blocks = [list(_block(centre + rng.uniform(-4, 4, 2), rng)) for centre in centres]
    dsm = _surface([house for block in blocks for house in block], side_m, rng)
    true = []
    drawn = []
    for block in blocks:
        pose = Pose._make([*rng.normal(SCENE_OFFSET_M, 0.8), rng.uniform(-2, 2)])
        pivot = np.mean([house.centre for house in block], axis=0)
        true += [house.ring() for house in block]
        drawn += [house.ring() + displacement(house.ring() - pivot, pose) for house in block]
    rows = list(enumerate((house.use for block in blocks for house in block), 1))
    truth, footprints = (
        Table(name, FIELDS, rows, [wkb.from_rings([[SOUTH_WEST + ring]]) for ring in rings], CRS_WKT)
        for name, rings in (("truth", true), ("footprints", drawn))
    )
    return Town(
        dsm[::-1], (PIXEL_M, 0, SOUTH_WEST[0], 0, -PIXEL_M, SOUTH_WEST[1] + side_m), truth, footprints
    )


def town_files(folder: Path) -> TownFiles:
    return TownFiles(folder / "dsm.tif", folder / "truth.gpkg", folder / "footprints.gpkg")


def write_town(town: Town, folder: Path) -> TownFiles:
    folder.mkdir(parents=True, exist_ok=True)
    files = town_files(folder)
    with written_whole(files.dsm) as draft:
        backend().write_geotiff(draft, town.dsm, town.transform, CRS_WKT)
    for table, path in ((town.truth, files.truth), (town.footprints, files.footprints)):
        with written_whole(path) as draft:
            geopackage.write_table(draft, table)
    return files


def _turned(points: np.ndarray, angle_deg: float) -> np.ndarray:
    return points + displacement(points, Pose(rotation_deg=angle_deg))


def _block(centre: np.ndarray, rng: np.random.Generator) -> Iterator[House]:
    heading = rng.normal(15, 12) + 90 * rng.integers(2)
    kind = rng.random()
    if kind < 0.45:
        yield House(
            "house", centre, (rng.uniform(11, 17), rng.uniform(8, 11)), heading, rng.uniform(3.5, 6), 3
        )
    elif kind < 0.8:
        eaves_m = rng.uniform(6, 10)
        for along in np.arange(-10.5, 11, 7):
            middle = centre + _turned(np.array([along, 0]), heading)
            yield House("terrace", middle, (7, 11), heading, eaves_m + rng.uniform(0, 1.5), 2.5)
    else:
        yield House(
            "hall", centre, (rng.uniform(22, 30), rng.uniform(14, 20)), heading, rng.uniform(6, 14), 0
        )


def _surface(houses: list[House], side_m: float, rng: np.random.Generator) -> np.ndarray:
    count = round(side_m / PIXEL_M)
    points = (np.indices((count, count))[::-1].transpose(1, 2, 0) + 0.5) * PIXEL_M

    def ground(at: np.ndarray) -> np.ndarray:
        return 40 + 0.03 * at[..., 0] + 3 * np.sin(at[..., 1] / 60)

    def patch(centre: np.ndarray, radius_m: float) -> tuple[slice, ...]:
        return tuple(
            slice(max(int((c - radius_m) / PIXEL_M), 0), int((c + radius_m) / PIXEL_M) + 1)
            for c in centre[::-1]
        )

    def noise(grain_m: float) -> np.ndarray:
        field = ndimage.gaussian_filter(rng.normal(size=(count, count)), grain_m / PIXEL_M)
        return field / field.std()

    dsm = ground(points)
    built = np.zeros((count, count), bool)
    leaves = noise(0.6)
    for house in houses:
        near = patch(house.centre, max(house.size_m))
        roof = house.heights(points[near])
        dsm[near] = np.where(roof > 0, ground(house.centre) + roof, dsm[near])
        built[near] |= roof > 0
    for trunk in rng.uniform(0, side_m, (int(side_m**2 / 600), 2)):
        radius_m = rng.uniform(2.5, 5.5)
        height_m = rng.uniform(6, 15)
        if not built[patch(trunk, radius_m * 0.7)].any():
            near = patch(trunk, radius_m)
            inside = 1 - np.sum((points[near] - trunk) ** 2, axis=-1) / radius_m**2
            crown = ground(trunk) + height_m * (0.4 + 0.6 * np.sqrt(inside.clip(0))) + 0.8 * leaves[near]
            dsm[near] = np.where(inside > 0, np.maximum(dsm[near], crown), dsm[near])
    # Stereo matching fattens and blurs edges, and its errors come in patches.
    matched = ndimage.gaussian_filter((dsm + ndimage.grey_dilation(dsm, 3)) / 2, 1)
    return (matched + 0.3 * noise(1.5)).astype(np.float32)
