"""The algorithm `footprintaligner:model`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterVectorDestination,
    QgsProject,
)

from ...core.data import jobs
from ...core.execution.progress import Progress
from ...core.formats import (
    MODEL_FORMATS,
    file_filter,
)
from ..common import tr
from ..compat import POLYGON_SOURCE
from .algorithm import Algorithm, Values, Work, paragraphs


class Model(Algorithm):
    JOB = jobs.Model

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

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        label = tr("The same as CityJSON, glTF or OBJ")
        return [
            QgsProcessingParameterVectorDestination("OUTPUT", tr("Models"), POLYGON_SOURCE),
            QgsProcessingParameterFileDestination(
                "EXPORT", label, file_filter(MODEL_FORMATS), None, True, False
            ),
        ]

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.models.model import Recipe
        from ...core.models.pipeline import model_to_files
        from ...core.review.reviewed import with_decisions
        from ..layers.raster import LayerRaster

        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, "FOOTPRINTS")
        terrain = self.raster(parameters, "DTM", context)
        ground = terrain and LayerRaster(terrain)
        job = self.job(parameters, context)
        recipe = Recipe(job.lod, job.roofs)
        outs = {"OUTPUT": self.parameterAsOutputLayer(parameters, "OUTPUT", context)}
        if self.is_given(parameters, "EXPORT"):
            outs["EXPORT"] = self.parameterAsFileOutput(parameters, "EXPORT", context)

        def work(progress: Progress) -> Values:
            table = with_decisions(snapshot.read(progress), job.accept_above)
            paths = [Path(each) for each in outs.values()]
            summary = model_to_files(
                table, rasters, paths, recipe, progress, ground, job.height_unit, job.overwrite
            )
            return {**outs, "SUMMARY": str(summary)}

        return work

    def load(self, project: QgsProject, path: Path) -> None:
        from ..models.layer import add_models

        add_models(project, path)
