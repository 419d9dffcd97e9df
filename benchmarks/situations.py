"""Simulated situations that break an assumption of the method, each made from a real scene.

Each is a folder like a scene's own, with `truth.gpkg`, `mapped.gpkg` and one raster.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Callable

import numpy as np
import rasterio
from rasterio import features
from scipy import ndimage
from shapely import affinity
from shapely.geometry import MultiLineString, box

from footprint_aligner.core.maths.geometry import Shape

from .layers import Layer, Shapes, read_layer, write_layer
from .scenes import Task, scene_file, scratch_file, truth_of
from .sketching import TOUCHING_M, sets_within

LIDAR_SCENES = ("delft", "jordaan", "business_park", "guldheden", "ann_arbor")
HEIGHT_SCENES = (*LIDAR_SCENES, "capitole", "minimes")
PICTURE_SCENES = ("berlin", "minimes", "banepa", "kampala", "zanzibar", "atlanta", "austin")
ESTATES = tuple(f"estate {number}" for number in range(5))
SEAM_MARGIN_M = 6.0  # nearer to a seam, a house is torn and has no true place
PART_BIDS = 1_000_000  # are added to that of a part's house
LEANING_COLOURS = ((100, 130, 80), (200, 200, 200), (150, 90, 70))  # of the ground, walls and roofs
MAP_COLOURS = {"ground": (242, 239, 233), "building": (217, 208, 201), "outline": (196, 182, 171)}


@dataclass(frozen=True)
class Raster:
    values: np.ndarray  # (band, row, column)
    transform: Any


@dataclass(frozen=True)
class Situation:
    truth: Layer
    mapped: Shapes
    dsm: Raster | Path | None = None
    ortho: Raster | Path | None = None


@cache
def situation(name: str, scene: str, seed: int) -> Task:
    rng = np.random.default_rng([seed, *scene.encode()])
    made = SITUATIONS[name][0](scene, rng)
    folder = scratch_file(f"{name}-{scene}-{seed}")
    folder.mkdir()
    truth = made.truth
    scored = {bid for bid in truth.shapes if truth.fields[bid]["scored"]}
    write_layer(folder / "truth.gpkg", truth.shapes, truth.crs, scored)
    write_layer(folder / "mapped.gpkg", made.mapped, truth.crs)
    raster_name = "dsm.tif" if made.dsm else "ortho.tif"
    raster = made.dsm or made.ortho
    if isinstance(raster, Raster):
        _write_raster(folder / raster_name, raster, truth.crs)
    elif raster:
        (folder / raster_name).symlink_to(raster)
    return Task(scene, seed=seed, rasters=(raster_name,), folder=str(folder))


def tasks_of(name: str, seeds: tuple[int, ...]) -> list[Task]:
    """A handful of houses says little, so that situation is drawn eight times for each seed."""
    draws = [8 * seed + draw for seed in seeds for draw in range(8)] if name == "few" else seeds
    return [situation(name, scene, seed) for scene in SITUATIONS[name][1] for seed in draws]


def parts_that_left(run: Path) -> list[bool]:
    """For each part in a run of the situation `parts`, whether it moved over 0.5 m against its house."""
    rows = read_layer(run, "buildings").fields
    shifts_m = {bid: complex(row["shift_x_m"], row["shift_y_m"]) for bid, row in rows.items()}
    return [abs(shifts_m[bid] - shifts_m[bid % PART_BIDS]) > 0.5 for bid in rows if bid >= PART_BIDS]


def _beyond(scene: str, rng: np.random.Generator) -> Situation:
    return _on_its_dsm(scene, _shifted(truth_of(scene), 12.5 * _direction(rng)))


def _far(scene: str, rng: np.random.Generator) -> Situation:
    return _on_its_dsm(scene, _shifted(truth_of(scene), rng.uniform(15, 70) * _direction(rng)))


def _fifth_beyond(scene: str, rng: np.random.Generator) -> Situation:
    """The blocks at one end of the layer are off, and the others are right."""
    truth = truth_of(scene)
    towards = _direction(rng)
    along = {}
    for bids in sets_within(truth, TOUCHING_M):
        centre = np.mean([_centre(truth.shapes[bid]) for bid in bids])
        along.update(dict.fromkeys(bids, (centre / towards).real))
    border = np.quantile(list(along.values()), 0.8)
    shifted = _shifted(truth, rng.uniform(13, 20) * towards * cmath.rect(1, rng.uniform(-0.5, 0.5)))
    return _on_its_dsm(scene, {bid: (shifted if along[bid] > border else truth.shapes)[bid] for bid in along})


def _turned(scene: str, rng: np.random.Generator) -> Situation:
    return _on_its_dsm(
        scene, _about_middle(truth_of(scene), cmath.rect(1, math.radians(rng.choice([-5, 5]))))
    )


def _scaled(scene: str, rng: np.random.Generator) -> Situation:
    return _on_its_dsm(scene, _about_middle(truth_of(scene), rng.choice([0.97, 1.03])))


def _few(scene: str, rng: np.random.Generator) -> Situation:
    """One to five neighbouring houses, 3 to 7 m off."""
    truth = truth_of(scene)
    scored = [bid for bid in truth.shapes if truth.fields[bid]["scored"]]
    middle = _centre(truth.shapes[rng.choice(scored)])
    nearest = sorted(scored, key=lambda bid: abs(_centre(truth.shapes[bid]) - middle))[: rng.integers(1, 6)]
    few = replace(truth, shapes={bid: truth.shapes[bid] for bid in nearest})
    return Situation(few, _shifted(few, rng.uniform(3, 7) * _direction(rng)), scene_file(scene, "dsm.tif"))


def _parts(scene: str, rng: np.random.Generator) -> Situation:
    """Every other house has a part in its middle."""
    truth = truth_of(scene)
    shapes = dict(truth.shapes)
    fields = dict(truth.fields)
    for bid in [bid for bid in truth.shapes if truth.fields[bid]["scored"]][rng.integers(2) :: 2]:
        share = rng.uniform(0.35, 0.65)
        part = affinity.scale(shapes[bid], share, share)
        if shapes[bid].contains(part):
            shapes[bid + PART_BIDS] = part
            fields[bid + PART_BIDS] = fields[bid]
    truth = Layer(shapes, fields, truth.crs)
    return Situation(
        truth, _shifted(truth, rng.uniform(0, 6) * _direction(rng)), scene_file(scene, "dsm.tif")
    )


def _seams(scene: str, rng: np.random.Generator) -> Situation:
    """Three quarters of the DSM are shifted by 4 to 5 m, each another way."""
    truth = truth_of(scene)
    dsm = _read_raster(scene_file(scene, "dsm.tif"))
    rows, columns = dsm.values.shape[1:]
    pixel_m = dsm.transform.a / truth.units_per_metre
    shifts_m = [0, *(rng.uniform(4, 5, 3) * _direction(rng) * np.exp(2j * np.pi * np.arange(3) / 3))]
    shifts_m = (pixel_m * np.round(np.divide(shifts_m, pixel_m))).reshape(2, 2)
    heights = dsm.values[0].copy()
    for row, column in np.ndindex(2, 2):
        cells = shifts_m[row, column] / pixel_m
        shifted = ndimage.shift(dsm.values[0], (-cells.imag, cells.real), order=0, cval=np.nan)
        quarter = np.s_[row * rows // 2 : (row + 1) * rows // 2, column * columns // 2 :]
        heights[quarter] = shifted[quarter]

    x, y = dsm.transform * (columns // 2, rows // 2)
    seams = MultiLineString([[(x, y - 1e4), (x, y + 1e4)], [(x - 1e4, y), (x + 1e4, y)]])
    shapes = {}
    fields = {}
    for bid, shape in truth.shapes.items():
        shift = shifts_m[int(shape.centroid.y < y), int(shape.centroid.x > x)] * truth.units_per_metre
        shapes[bid] = affinity.translate(shape, shift.real, shift.imag)
        is_whole = shape.distance(seams) > SEAM_MARGIN_M * truth.units_per_metre
        fields[bid] = {"scored": truth.fields[bid]["scored"] and is_whole}
    return Situation(Layer(shapes, fields, truth.crs), truth.shapes, replace(dsm, values=heights[None]))


def _estate(_: str, rng: np.random.Generator) -> Situation:
    """Rows of identical gabled houses, whose footprints lie about one house further along."""
    pitch_m = rng.uniform(12, 18)
    width_m = rng.uniform(0.5, 0.7) * pitch_m
    columns = rng.integers(8, 17)
    rows = rng.integers(3, 9)
    west, south = 500_000, 5_700_000
    corners = [(west + pitch_m * x, south + 26 * y) for x in range(columns) for y in range(rows)]
    shapes = {bid: box(x, y, x + width_m, y + 10) for bid, (x, y) in enumerate(corners)}
    truth = Layer(shapes, {bid: {"scored": 1} for bid in shapes}, rasterio.crs.CRS.from_epsg(32631).to_wkt())

    size = (2 * (26 * rows + 80), 2 * round(pitch_m * columns + 80))
    transform = rasterio.Affine(0.5, 0, west - 40, 0, -0.5, south + 26 * rows + 40)
    from_ridge_m = np.abs((transform.f - (np.arange(size[0]) + 0.5) / 2 - south) % 26 - 5)
    roofs = (
        features.rasterize(shapes.values(), size, transform=transform) * (8.5 - 0.6 * from_ridge_m)[:, None]
    )
    heights = (30 + roofs + rng.normal(0, 0.05, size)).astype(np.float32)
    shift_m = complex(rng.choice([-1, 1]) * (pitch_m + rng.uniform(0, 4)), rng.uniform(-2, 2))
    return Situation(truth, _shifted(truth, shift_m), Raster(heights[None], transform))


def _drawn_map(scene: str, rng: np.random.Generator) -> Situation:
    """The picture is drawn from the footprints themselves, which are 5 m off, and is then smoothed."""
    truth = truth_of(scene)
    mapped = _shifted(truth, 5 * _direction(rng))
    dsm = _read_raster(scene_file(scene, "dsm.tif"))
    drawn = [*((each, 1) for each in mapped.values()), *((each.boundary, 2) for each in mapped.values())]
    kinds = features.rasterize(drawn, dsm.values.shape[1:], transform=dsm.transform)
    colours = np.array(list(MAP_COLOURS.values()), float).T[:, kinds]
    blur = rng.uniform(0, 0.7)
    picture = ndimage.gaussian_filter(colours, (0, blur, blur)).round().astype(np.uint8)
    return Situation(truth, mapped, ortho=replace(dsm, values=picture))


def _leaning(scene: str, rng: np.random.Generator) -> Situation:
    """A simulated photo, whose roofs lean 3 to 5 m from their walls. The footprints are right."""
    truth = truth_of(scene)
    lean_m = rng.uniform(3, 5) * _direction(rng)
    dsm = _read_raster(scene_file(scene, "dsm.tif"))
    walls = [
        (each, 1) for share in np.linspace(0, 1, 12) for each in _shifted(truth, share * lean_m).values()
    ]
    roofs = [(each, 2) for each in _shifted(truth, lean_m).values()]
    transform = dsm.transform * rasterio.Affine.scale(0.5)
    kinds = features.rasterize(
        walls + roofs, [2 * each for each in dsm.values.shape[1:]], transform=transform
    )
    colours = np.array(LEANING_COLOURS, float).T[:, kinds] + rng.normal(0, 8, (3, *kinds.shape))
    picture = ndimage.gaussian_filter(colours, (0, 0.7, 0.7)).clip(1, 255).astype(np.uint8)
    return Situation(truth, truth.shapes, ortho=Raster(picture, transform))


def _grey(scene: str, _: np.random.Generator) -> Situation:
    """The footprints are right."""
    photo = _read_raster(scene_file(scene, "ortho.tif"))
    grey = photo.values[:3].mean(axis=0, keepdims=True)
    return Situation(truth_of(scene), truth_of(scene).shapes, ortho=replace(photo, values=grey))


def _foreign(scene: str, rng: np.random.Generator) -> Situation:
    """The footprints of another place lie on the DSM, so their true places are far away."""
    truth = truth_of(scene)
    other = truth_of(rng.choice([each for each in HEIGHT_SCENES if each not in (scene, "ann_arbor")]))
    start, end = (np.mean([_centre(each) for each in layer.shapes.values()]) for layer in (other, truth))
    scale = truth.units_per_metre
    shift = end - scale * start
    matrix = [scale, 0, 0, scale, shift.real, shift.imag]
    mapped = {bid: affinity.affine_transform(shape, matrix) for bid, shape in other.shapes.items()}
    foreign = Layer(mapped, other.fields, truth.crs)
    return Situation(replace(foreign, shapes=_shifted(foreign, 1000)), mapped, scene_file(scene, "dsm.tif"))


def _on_its_dsm(scene: str, mapped: Shapes) -> Situation:
    return Situation(truth_of(scene), mapped, scene_file(scene, "dsm.tif"))


def _shifted(layer: Layer, shift_m: complex) -> Shapes:
    shift = shift_m * layer.units_per_metre
    return {bid: affinity.translate(shape, shift.real, shift.imag) for bid, shape in layer.shapes.items()}


def _about_middle(layer: Layer, factor: complex) -> Shapes:
    """Turned and scaled, as multiplying by a complex number does."""
    shift = np.mean([_centre(shape) for shape in layer.shapes.values()]) * (1 - factor)
    matrix = [factor.real, -factor.imag, factor.imag, factor.real, shift.real, shift.imag]
    return {bid: affinity.affine_transform(shape, matrix) for bid, shape in layer.shapes.items()}


def _centre(shape: Shape) -> complex:
    return complex(*shape.centroid.coords[0])


def _direction(rng: np.random.Generator) -> complex:
    return cmath.rect(1, rng.uniform(0, math.tau))


def _read_raster(path: Path) -> Raster:
    with rasterio.open(path) as source:
        is_masked = source.count < 4  # a fourth band may be infrared that is tagged as transparency
        values = np.ma.filled(source.read(masked=is_masked).astype(np.float32), np.nan)
        return Raster(values, source.transform)


def _write_raster(path: Path, raster: Raster, crs: str) -> None:
    bands, rows, columns = raster.values.shape
    kind = raster.values.dtype
    profile = {"crs": crs, "transform": raster.transform, "nodata": np.nan if kind.kind == "f" else None}
    with rasterio.open(path, "w", "GTiff", columns, rows, bands, dtype=kind, **profile) as target:
        target.write(raster.values)


Maker = Callable[[str, np.random.Generator], Situation]
SITUATIONS: Mapping[str, tuple[Maker, tuple[str, ...]]] = {
    "beyond": (_beyond, HEIGHT_SCENES),
    "far": (_far, HEIGHT_SCENES),
    "fifth beyond": (_fifth_beyond, HEIGHT_SCENES),
    "estate": (_estate, ESTATES),
    "turned": (_turned, HEIGHT_SCENES),
    "scaled": (_scaled, HEIGHT_SCENES),
    "seams": (_seams, HEIGHT_SCENES),
    "few": (_few, HEIGHT_SCENES),
    "foreign": (_foreign, HEIGHT_SCENES),
    "drawn map": (_drawn_map, HEIGHT_SCENES),
    "leaning": (_leaning, LIDAR_SCENES),
    "grey": (_grey, PICTURE_SCENES),
    "parts": (_parts, HEIGHT_SCENES),
}
