"""The models of one tile's buildings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from shapely.geometry import Polygon

from ..data.footprint import Footprint
from ..data.image import Image
from ..data.raster import Window
from ..data.scene import Scene
from ..data.surface import Surface
from ..evidence.cues import greenness
from ..geometry import Bounds, grow, polygons
from ..progress import Progress
from .draped import draped_solid
from .facets import Facet, heights_at
from .ground import REACHES_M, Ground
from .model import PRISM, Model, Recipe, Texture
from .roofing import Roofing, roofings
from .site import Site, tree_mask
from .solid import Solid, solid_under

PRISM_PERCENTILE = 70
LOWEST_PRISM_M = 0.5
MIN_PART_M2 = 0.05
PINCH_M = 0.01  # an outline that touches itself is opened by this much: a solid may not
TEXTURE_SIDE_PX = 1024
MARGIN_M = REACHES_M[-1]


def model_tile(
    footprints: Sequence[Footprint],
    around: Sequence[Footprint],
    bounds: Bounds,
    scene: Scene,
    terrain: Surface | None,
    recipe: Recipe,
    progress: Progress,
) -> list[Model]:
    """`around` are all footprints within `MARGIN_M` of `bounds`. A building with no heights has no model."""
    dsm = scene.surfaces[0].window(grow(bounds, MARGIN_M))
    ground = Ground.of(dsm, around, terrain.window(grow(bounds, MARGIN_M)) if terrain else None)
    trees, photo = tree_mask(dsm), []
    if scene.image:
        image = scene.image.at_pixel(dsm.pixel_m)
        grid, colours = image.read(grow(bounds, 2))
        photo = [replace(grid, values=band * np.float32(255 / image.brightest)) for band in colours]
        if index := image.vegetation(grow(bounds, 2)):
            trees |= greenness(index.sample(dsm.centres())) > 0.5
    placed = []
    for footprint in footprints:
        progress.check()
        site = Site.of(footprint, dsm, trees, photo)
        if len(site.heights) and (ground_z := ground.under(footprint)) is not None:
            placed.append((footprint, site, ground_z))
    sites = [(site, ground_z) for _, site, ground_z in placed]
    choices = roofings(sites, recipe.roofs, progress) if recipe.lod == "2" else [iter(())] * len(sites)
    models = []
    for (footprint, site, ground_z), roofs in zip(placed, choices):
        progress.check()
        if model := _model(footprint.row, site, ground_z, roofs, recipe.lod == "dsm"):
            is_draped = model.values["roof_type"] == "dsm"
            texture = _texture(scene.image, footprint.bounds) if scene.image and is_draped else None
            models.append(replace(model, texture=texture, ground=ground.finding(footprint)))
    return models


def _model(row: int, site: Site, ground_z: float, roofs: Iterable[Roofing], is_draped: bool) -> Model | None:
    parts = [each for each in polygons(site.shape) if each.area >= MIN_PART_M2]
    if is_draped and (draped := _all([draped_solid(site, part, ground_z) for part in _opened(parts)])):
        return _finished(row, site, ground_z, draped, "dsm", "2", np.maximum(site.heights, ground_z))
    for facets, roof_type in roofs:
        if solids := _solids(facets, parts, ground_z):
            return _finished(row, site, ground_z, solids, roof_type, "2.2", heights_at(facets, site.points))
    top = max(site.percentile(PRISM_PERCENTILE), ground_z + LOWEST_PRISM_M)
    solids = _solids([Facet(site.shape, (0.0, 0.0, top))], parts, ground_z)
    return (
        _finished(row, site, ground_z, solids, PRISM, "1.2", np.full(len(site.heights), top))
        if solids
        else None
    )


def _solids(facets: Sequence[Facet], parts: Sequence[Polygon], ground_z: float) -> list[Solid]:
    def within(part: Polygon) -> list[Facet]:
        return [Facet(facet.shape.buffer(0).intersection(part), facet.plane) for facet in facets]

    whole = _all([solid_under(facets if len(parts) == 1 else within(part), ground_z) for part in parts])
    return whole or _all([solid_under(within(part), ground_z) for part in _opened(parts)])


def _opened(parts: Sequence[Polygon]) -> list[Polygon]:
    shrunk = (each for part in parts for each in polygons(part.buffer(-PINCH_M, join_style=2)))
    return [each for each in shrunk if each.area >= MIN_PART_M2]


def _all(solids: Sequence[Solid | None]) -> list[Solid]:
    return [each for each in solids if each] if all(solids) else []


def _finished(
    row: int,
    site: Site,
    ground_z: float,
    solids: Sequence[Solid],
    roof_type: str,
    lod: str,
    heights: np.ndarray,
) -> Model:
    errors = (heights - site.heights)[~np.isnan(heights)]
    measures = {
        "ground_z": ground_z,
        "height_m": max(float(solid.vertices[:, 2].max()) for solid in solids) - ground_z,
        "volume_m3": sum(solid.volume_m3 for solid in solids),
        "rmse_m": float(np.sqrt(np.square(errors).mean())) if len(errors) else 0.0,
        "nodata_fraction": site.nodata_fraction,
        **{f"roof_z_p{rank}": site.percentile(rank) for rank in (50, 70, 95)},
    }
    placed = [
        replace(s, vertices=np.column_stack([site.to_frame(s.vertices[:, :2]), s.vertices[:, 2]]))
        for s in solids
    ]
    clipped = Window(
        np.where(site.inside, site.window.values, np.float32("nan")), site.window.origin, site.pixel_m
    )
    values = {
        **{name: round(value, 3) for name, value in measures.items()},
        "roof_type": roof_type,
        "lod": lod,
    }
    return Model(row, placed, values, clipped, None)


def _texture(image: Image, bounds: Bounds) -> Texture:
    image = image.at_pixel(max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / TEXTURE_SIDE_PX)
    grid, colours = image.read(grow(bounds, image.pixel_m))
    pixels = np.broadcast_to(image.as_bytes(colours), (3, *colours.shape[1:])).transpose(1, 2, 0)[::-1]
    low = grid.origin - grid.pixel_m / 2
    return Texture(pixels, low, low + np.array(grid.values.shape[::-1]) * grid.pixel_m)
