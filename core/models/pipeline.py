"""Modelling from end to end. The dock, Processing and the command all come through here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
from pyproj import CRS

from ..data.footprint import Footprint
from ..data.raster import RasterSource
from ..data.table import Table
from ..errors import BadSetting, MissingCrs, NothingToModel
from ..execution.progress import Progress
from ..execution.runner import SERIAL, Runner
from ..execution.tiles import bounds_of, tiles_of
from ..io.atomic import check_destination, written_whole
from ..io.vector_writer import check_holds_no_more
from ..maths.geometry import grow, overlapping
from ..rasters.diagnosis import no_overlap
from ..rasters.fingerprint import fingerprint
from ..rasters.heights import PLAUSIBLE_M
from ..rasters.scene import Rasters, Scene, first_corners
from ..rasters.surface import Surface
from ..rasters.units import declared_unit
from ..wording import counted
from .building import MARGIN_M, Sources, Tile, model_tile
from .formats.base import Catalogue
from .formats.registry import writer_for
from .ground import ground_warnings
from .model import KINDS_IN_A_MODEL, ModelSummary, Recipe
from .quality import quality_of
from .tags import Tags

TILE_M = 200.0  # a hundred houses or so: neighbours enough to share a roof type


def model_to_files(
    footprints: Table,
    rasters: Rasters,
    outs: Sequence[Path],
    recipe: Recipe,
    progress: Progress,
    terrain: RasterSource | None = None,
    height_unit: str = "auto",
    overwrite: bool = False,
    runner: Runner = SERIAL,
) -> ModelSummary:
    """Each of `outs` gets the same models, in the format that its name asks for."""
    if rasters.dsm is None:
        raise BadSetting("The DSM", "left out", "one: models take their heights from it")
    for out in outs:
        writer_for(out)
        check_destination(out, [*footprints.inputs, *rasters.files, *(terrain.info.files if terrain else ())])
        if not overwrite:
            check_holds_no_more(out)
    scene = Scene.of(footprints, rasters, progress.part(0, 0.03), height_unit, needs_metric_crs=True)
    catalogue = Catalogue.of(scene)
    footprints_on = scene.covered
    quality = quality_of(scene.surfaces[0], footprints_on, progress)
    terrain = terrain or rasters.terrain
    sources = Sources(scene.surfaces[0], quality, _terrain(terrain, scene), scene.image)
    tiles = _tiles(footprints_on, scene.table)
    settings = (recipe, height_unit, [tile.tags for tile in tiles])
    runner = runner.resuming(outs[0], fingerprint(settings, replace(rasters, terrain=terrain), footprints))
    work = partial(model_tile, sources, recipe)
    records = runner.records(
        "model", work, tiles, KINDS_IN_A_MODEL, progress.part(0.03, 0.98), gains_by_threads=False
    )
    types = Counter[str]()
    doubts = Counter[str]()
    errors = []
    findings = []
    with ExitStack() as stack:
        writers = [
            stack.enter_context(writer_for(out)(stack.enter_context(written_whole(out)), catalogue))
            for out in outs
        ]
        for model in chain.from_iterable(stack.enter_context(closing(records))):
            types[model.values["roof_type"]] += 1
            errors.append(model.values["rmse_m"])
            doubts.update(each.value for each in model.doubts)
            findings.append(model.ground)
            for write in writers:
                write(model)
        if not errors:
            runner.finish()
            raise NothingToModel(rasters.dsm.info.name)
    runner.finish()
    missing = len(footprints.rows) - len(errors)
    warnings = [*scene.warnings, *ground_warnings(findings), *_crs_warnings(catalogue, outs)]
    if missing:
        warnings.append(f"Left out {counted(missing, 'footprint')} without an area, heights or ground.")
    return ModelSummary(
        len(footprints.rows),
        len(errors),
        dict(types.most_common()),
        float(np.median(errors)),
        tuple(warnings),
        dict(doubts.most_common()),
        (*[str(quality)] * (recipe.lod == "2"), *_crs_remarks(catalogue, outs)),
    )


def _crs_warnings(catalogue: Catalogue, outs: Sequence[Path]) -> list[str]:
    if catalogue.epsg_code or not _has_cityjson(outs):
        return []
    name = CRS(catalogue.crs_wkt).name
    return [f"CityJSON names a CRS only by its code, and “{name}” has none. Note it beside the file."]


def _crs_remarks(catalogue: Catalogue, outs: Sequence[Path]) -> list[str]:
    if not (catalogue.is_datum_assumed and _has_cityjson(outs)):
        return []
    name = CRS.from_epsg(catalogue.epsg_code or 0).name
    return [f"The DSM names no vertical datum, so CityJSON names the only 3D form of its CRS, “{name}”."]


def _has_cityjson(outs: Sequence[Path]) -> bool:
    return any(out.suffix.lower() in (".json", ".jsonl") for out in outs)


def _tiles(footprints: Sequence[Footprint], table: Table) -> list[Tile]:
    boxes = np.array([each.bounds for each in footprints])
    tiles = []
    for own in tiles_of(footprints, np.array([each.centroid for each in footprints]), TILE_M):
        bounds = bounds_of(own, 0)
        around = [footprints[at] for at in overlapping(boxes, grow(bounds, MARGIN_M))]
        tiles.append(Tile(own, [Tags.of(table, each.row) for each in own], around, bounds))
    return sorted(tiles, key=lambda tile: -len(tile.footprints))  # so that no worker ends alone on a full one


def _terrain(source: RasterSource | None, scene: Scene) -> Surface | None:
    """Unless it declares its unit, its heights are taken to be in the DSM's."""
    if source is None:
        return None
    if not source.info.crs_wkt:
        raise MissingCrs(source.info.name)
    surface = Surface.near(source, scene.frame, np.median([each.centroid for each in scene.covered], axis=0))
    if not any(surface.extent.intersects(each.shape) for each in scene.covered):
        raise no_overlap(scene.table.name, scene.table.crs_wkt, first_corners(scene.table), source.info)
    return surface.reading(declared_unit(source.info)[0] or scene.surfaces[0].scale, PLAUSIBLE_M)
