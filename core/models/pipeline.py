"""Modelling from end to end. The dock, Processing and the command all come through here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from pyproj import CRS

from ..data.raster import RasterSource
from ..data.table import Table
from ..errors import BadSetting, MissingCrs, NothingToModel
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..io.atomic import check_destination, written_whole
from ..io.vector_writer import check_holds_no_more
from ..maths.geometry import grow, overlapping
from ..rasters.diagnosis import no_overlap
from ..rasters.heights import PLAUSIBLE_M
from ..rasters.scene import Rasters, Scene, first_corners
from ..rasters.surface import Surface
from ..rasters.units import declared_unit
from ..wording import counted
from .building import MARGIN_M, model_tile
from .formats.base import Catalogue
from .formats.registry import writer_for
from .ground import ground_warnings
from .model import Model, ModelSummary, Recipe
from .quality import DsmQuality, quality_of

TILE_M = 200.0


def model_to_files(
    footprints: Table,
    rasters: Rasters,
    outs: Sequence[Path],
    recipe: Recipe,
    progress: Progress,
    terrain: RasterSource | None = None,
    height_unit: str = "auto",
    overwrite: bool = False,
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
    footprints_on = [each for each in scene.footprints if each in scene.covered]
    quality = quality_of(scene.surfaces[0], footprints_on, progress)
    types = Counter[str]()
    doubts = Counter[str]()
    errors = []
    findings = []
    with ExitStack() as stack:
        writers = [
            stack.enter_context(writer_for(out)(stack.enter_context(written_whole(out)), catalogue))
            for out in outs
        ]
        for model in build_models(
            scene, recipe, quality, progress.part(0.03, 0.98), terrain or rasters.terrain
        ):
            types[model.values["roof_type"]] += 1
            errors.append(model.values["rmse_m"])
            doubts.update(each.value for each in model.doubts)
            findings.append(model.ground)
            for write in writers:
                write(model)
        if not errors:
            raise NothingToModel(rasters.dsm.info.name)
    missing = len(footprints.rows) - len(errors)
    left_out = [f"Left out {counted(missing, 'footprint')} without an area, heights or ground."] * bool(
        missing
    )
    return ModelSummary(
        len(footprints.rows),
        len(errors),
        dict(types.most_common()),
        float(np.median(errors)),
        (*scene.warnings, *ground_warnings(findings), *_crs_warnings(catalogue, outs), *left_out),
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


def build_models(
    scene: Scene, recipe: Recipe, quality: DsmQuality, progress: Progress, terrain: RasterSource | None = None
) -> Iterator[Model]:
    """Tile by tile, on one thread: the work is mostly Python's, so more would only take turns."""
    footprints = [each for each in scene.footprints if each in scene.covered]
    boxes = np.array([each.bounds for each in footprints])
    ground = _terrain(terrain, scene)
    done = 0
    for tile in tiles_of(footprints, np.array([each.centroid for each in footprints]), TILE_M):
        bounds = bounds_of(tile, 0)
        around = [footprints[at] for at in overlapping(boxes, grow(bounds, MARGIN_M))]
        yield from model_tile(tile, around, bounds, scene, ground, recipe, quality, progress)
        done += len(tile)
        progress.report(done / len(footprints))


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
