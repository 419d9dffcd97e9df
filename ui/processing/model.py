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

from ...core.choices import DEFAULT_LOD, LOD_HELP, LODS, ROOF_METHODS, ROOFS_HELP
from ...core.execution.progress import Progress
from ...core.formats import (
    MODEL_FORMATS,
    file_filter,
)
from ..common import tr
from ..compat import POLYGON_SOURCE
from .algorithm import Algorithm, Values, Work, paragraphs


class Model(Algorithm):
    def name(self) -> str:
        return "model"

    def displayName(self) -> str:
        return tr("Build 3D models")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Builds a closed solid on each footprint from a surface model (DSM). Register the footprints "
            "first: one that is off takes in the ground beside its roof. A run is taken with its decisions.",
            "The ground comes from the terrain model, or else from the DSM around each building. An "
            "orthophoto helps to find ridges and trees, and gives the detail dsm its texture.",
            "The output is a 3D layer with each building's height, volume and roof type. The field "
            "roof_error_m estimates the roof's error, and model_doubts names any cause for doubt. The same "
            "models can also be written as CityJSON, glTF or OBJ.",
        )

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("FOOTPRINTS", tr("Footprints, or a run"), [POLYGON_SOURCE])
        )
        self.add_rasters(needs_dsm=True)
        self.add(QgsProcessingParameterRasterLayer("DTM", tr("Terrain model"), optional=True))
        self.add_choice("LOD", tr("Detail"), LODS, LOD_HELP, DEFAULT_LOD)
        self.add_choice("ROOFS", tr("Roofs"), ROOF_METHODS, ROOFS_HELP)
        self.add_accept_above()
        self.add_setting("height_unit")
        self.add_overwrite()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", tr("Models"), POLYGON_SOURCE))
        self.add(
            QgsProcessingParameterFileDestination(
                "EXPORT",
                tr("The same as CityJSON, glTF or OBJ"),
                file_filter(MODEL_FORMATS),
                None,
                True,
                False,
            )
        )
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.models.model import Recipe
        from ...core.models.pipeline import model_to_files
        from ...core.review.reviewed import with_decisions
        from ..layers.raster import LayerRaster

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
        from ..models.layer import add_models

        add_models(project, path)
