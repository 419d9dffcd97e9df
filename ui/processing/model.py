"""The algorithm `footprintaligner:model`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
    QgsProject,
)

from ...core.execution.progress import Progress
from ...core.models.model import LOD_HELP, LODS, ROOF_METHODS, ROOFS_HELP, Recipe
from ...core.models.pipeline import model_to_files
from ...core.review.reviewed import with_decisions
from ..common import tr
from ..compat import POLYGON_SOURCE
from ..layers.raster import LayerRaster
from ..models.layer import add_models
from ..models.panel import FILE_FILTER
from .algorithm import Algorithm, Values, Work


class Model(Algorithm):
    def name(self) -> str:
        return "model"

    def displayName(self) -> str:
        return tr("Build 3D models")

    def shortHelpString(self) -> str:
        return tr(
            "Builds a closed solid on each footprint from a surface model (DSM). "
            "A run is taken with its decisions."
        )

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("FOOTPRINTS", tr("Footprints, or a run"), [POLYGON_SOURCE])
        )
        self.add_rasters(needs_dsm=True)
        self.add(QgsProcessingParameterRasterLayer("DTM", tr("Terrain model"), optional=True))
        self.add_choice("LOD", tr("Detail"), LODS, LOD_HELP, Recipe().lod)
        self.add_choice("ROOFS", tr("Roofs"), ROOF_METHODS, ROOFS_HELP)
        self.add_accept_above()
        self.add_setting("height_unit")
        self.add_overwrite()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", tr("Models"), POLYGON_SOURCE))
        self.add(
            QgsProcessingParameterFileDestination(
                "EXPORT", tr("The same as CityJSON, glTF or OBJ"), FILE_FILTER, None, True, False
            )
        )
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, self.parameterAsSource(parameters, "FOOTPRINTS", context))
        terrain = self.raster(parameters, "DTM", context)
        ground = terrain and LayerRaster(terrain)
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        lod, roofs, unit = (
            self.parameterAsString(parameters, name, context) for name in ("LOD", "ROOFS", "HEIGHT_UNIT")
        )
        recipe = Recipe(lod, roofs)
        overwrite = self.parameterAsBoolean(parameters, "OVERWRITE", context)
        outs = {"OUTPUT": self.parameterAsOutputLayer(parameters, "OUTPUT", context)}
        if self.is_given(parameters, "EXPORT"):
            outs["EXPORT"] = self.parameterAsFileOutput(parameters, "EXPORT", context)

        def work(progress: Progress) -> Values:
            table = with_decisions(snapshot.read(progress), above)
            paths = [Path(each) for each in outs.values()]
            return {
                **outs,
                "SUMMARY": str(
                    model_to_files(table, rasters, paths, recipe, progress, ground, unit, overwrite)
                ),
            }

        return work

    def load(self, project: QgsProject, path: Path) -> None:
        add_models(project, path)
