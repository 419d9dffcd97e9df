"""The models of one tile's buildings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from shapely.geometry import Polygon

from ..data.footprint import Footprint
from ..execution.progress import Progress
from ..maths.geometry import MITRE, Bounds, grow, polygons
from ..rasters.image import Image
from ..rasters.surface import Surface
from .doubts import agrees_with_tags, fit_doubts, ground_doubts, hiding_doubts, roof_error_m
from .draped import draped_solid
from .facets import Facet, heights_at
from .ground import REACHES_M, Ground
from .model import PRISM, Doubt, GroundFinding, Model, Recipe, Texture
from .quality import DsmQuality
from .roofing import Roofing, roofings
from .site import Site
from .solid import Solid, solid_under
from .tags import Tags
from .tile_rasters import TileRasters

PRISM_PERCENTILE = 70  # of a roof's heights: between its eaves and its ridge
LOWEST_PRISM_M = 0.5  # a solid needs some height
MIN_PART_M2 = 0.05  # a smaller polygon is a sliver
PINCH_M = 0.01  # an outline that touches itself is opened by this much: a solid may not
TEXTURE_SIDE_PX = 1024  # at most
MARGIN_M = REACHES_M[-1]  # around a tile: as far as ground is sought
RANKS = (50, 70, 95)  # the percentiles of a roof's heights that are reported
DRAPED = "dsm"  # as a roof type


class _Body(NamedTuple):
    solids: Sequence[Solid]  # in the site's axes
    heights: np.ndarray  # at its pixels
    roof_type: str
    lod: str
    is_from_tags: bool = False


class Tile(NamedTuple):
    footprints: Sequence[Footprint]
    tags: Sequence[Tags]  # of each
    around: Sequence[Footprint]  # all within `MARGIN_M` of the bounds
    bounds: Bounds


class Sources(NamedTuple):
    dsm: Surface
    quality: DsmQuality
    terrain: Surface | None
    image: Image | None


def model_tile(sources: Sources, recipe: Recipe, tile: Tile, progress: Progress) -> list[Model]:
    """A building with no heights has no model."""
    reach = grow(tile.bounds, MARGIN_M)
    image = sources.image
    dsm = sources.dsm.window(reach)
    ground = Ground.of(dsm, tile.around, sources.terrain.window(reach) if sources.terrain else None)
    rasters = TileRasters.of(dsm, image, grow(tile.bounds, 2), sources.quality)
    placed = []
    for footprint, tags in zip(tile.footprints, tile.tags):
        progress.check()
        if under := ground.under(footprint):
            ground_z, finding = under
            site = Site.of(footprint, rasters, ground_z, tags)
            if len(site.heights):
                placed.append((footprint, site, finding))
    sites = [site for _, site, _ in placed]
    choices = roofings(sites, recipe.roofs, progress) if recipe.lod == "2" else [iter(())] * len(sites)
    models = []
    for (footprint, site, finding), roofs in zip(placed, choices):
        progress.check()
        if body := _body(site, roofs, recipe.lod == "dsm"):
            is_textured = body.roof_type == DRAPED
            texture = _texture(image, footprint.bounds) if image and is_textured else None
            models.append(_finished(footprint.row, site, body, finding, texture))
    return models


def _body(site: Site, roofs: Iterable[Roofing], is_draped: bool) -> _Body | None:
    parts = [each for each in polygons(site.shape) if each.area >= MIN_PART_M2]
    ground_z = site.ground_z
    if is_draped and (draped := _all([draped_solid(site, part, ground_z) for part in _opened(parts)])):
        return _Body(draped, np.maximum(site.heights, ground_z), DRAPED, "2")
    tagged_m = site.tags.height_m if hiding_doubts(site) else None
    if tagged_m is None or agrees_with_tags(site, site.percentile(95) - ground_z):
        tagged_m = None
        for facets, roof_type in roofs:
            raised = _towards_tags(facets, site)
            if solids := _solids(raised, parts, ground_z):
                return _Body(solids, heights_at(raised, site.points), roof_type, "2.2")
    top_z = ground_z + tagged_m if tagged_m else site.percentile(PRISM_PERCENTILE)
    top_z = max(top_z, ground_z + LOWEST_PRISM_M)
    solids = _solids([Facet(site.shape, (0.0, 0.0, top_z))], parts, ground_z)
    return _Body(solids, np.full(len(site.heights), top_z), PRISM, "1.2", bool(tagged_m)) if solids else None


def _towards_tags(facets: Sequence[Facet], site: Site) -> Sequence[Facet]:
    """A smooth DSM's height and a tagged one are averaged, each by its precision."""
    if site.quality.is_sharp or site.tags.height_m is None:
        return facets
    height_m = max(max(facet.corners_z) for facet in facets) - site.ground_z
    if not agrees_with_tags(site, height_m):
        return facets
    share = site.quality.error_m**2 / (site.quality.error_m**2 + site.tags.spread_m**2)
    rise_m = share * (site.tags.height_m - height_m)
    return [Facet(each.shape, (*each.plane[:2], each.plane[2] + rise_m)) for each in facets]


def _solids(facets: Sequence[Facet], parts: Sequence[Polygon], ground_z: float) -> list[Solid]:
    def within(part: Polygon) -> list[Facet]:
        return [Facet(facet.shape.buffer(0).intersection(part), facet.plane) for facet in facets]

    whole = _all([solid_under(facets if len(parts) == 1 else within(part), ground_z) for part in parts])
    return whole or _all([solid_under(within(part), ground_z) for part in _opened(parts)])


def _opened(parts: Sequence[Polygon]) -> list[Polygon]:
    shrunk = (
        each
        for part in parts
        for each in polygons(part.buffer(-PINCH_M, join_style=MITRE).simplify(PINCH_M / 2))
    )
    return [each for each in shrunk if each.area >= MIN_PART_M2]


def _all(solids: Sequence[Solid | None]) -> list[Solid]:
    return [each for each in solids if each] if all(solids) else []


def _finished(row: int, site: Site, body: _Body, ground: GroundFinding, texture: Texture | None) -> Model:
    errors = (body.heights - site.heights)[~np.isnan(body.heights)]
    height_m = max(float(solid.vertices[:, 2].max()) for solid in body.solids) - site.ground_z
    error_m = site.tags.spread_m if body.is_from_tags else roof_error_m(site, body.heights)
    measures = {
        "ground_z": site.ground_z,
        "height_m": height_m,
        "volume_m3": sum(solid.volume_m3 for solid in body.solids),
        "rmse_m": float(np.sqrt(np.square(errors).mean())) if len(errors) else 0.0,
        "nodata_fraction": site.nodata_fraction,
        **{f"roof_z_p{rank}": z for rank, z in zip(RANKS, site.percentiles(RANKS))},
        "roof_error_m": error_m,
    }
    of_height = [Doubt.HEIGHT_FROM_TAGS] if body.is_from_tags else fit_doubts(site, height_m, error_m)
    doubts = [*ground_doubts(ground), *hiding_doubts(site), *of_height]
    values = {
        **{name: round(value, 3) for name, value in measures.items()},
        "roof_type": body.roof_type,
        "lod": body.lod,
        "model_doubts": ",".join(doubts),
    }
    placed = [
        replace(each, vertices=np.column_stack([site.to_frame(each.vertices[:, :2]), each.vertices[:, 2]]))
        for each in body.solids
    ]
    clipped = replace(site.window, values=np.where(site.inside, site.window.values, np.float32("nan")))
    return Model(row, placed, values, clipped, texture, ground, doubts)


def _texture(image: Image, bounds: Bounds) -> Texture:
    image = image.at_pixel(max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / TEXTURE_SIDE_PX)
    grid, colours = image.read(grow(bounds, image.pixel_m))
    pixels = np.broadcast_to(image.as_bytes(colours), (3, *colours.shape[1:])).transpose(1, 2, 0)[::-1]
    low = grid.origin - grid.pixel_m / 2
    return Texture(pixels, low, low + np.array(grid.values.shape[::-1]) * grid.pixel_m)
