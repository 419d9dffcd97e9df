"""The algorithm `footprintaligner:oblique`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterVectorDestination,
    QgsProject,
)

from ...core.data import jobs
from ...core.execution.progress import Progress
from ..common import tr
from ..compat import POLYGON_SOURCE
from .algorithm import Algorithm, Values, Work, paragraphs


class Oblique(Algorithm):
    JOB = jobs.Oblique

    def displayName(self) -> str:
        return tr("Refine walls from oblique images")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Moves the corners of registered footprints onto the walls that drone photos show, and measures "
            "wall heights. A corner needs views of both of its walls.",
            "The cameras come from OpenDroneMap, OpenSfM, COLMAP or a table of poses. Control points place "
            "the flight; with an orthophoto, it is placed on that. The photos' walls, roofs and ground are "
            "learned from the DSM, unless you give label images or a model.",
            "The output is a run to review, with a picture of each view beside it.",
        )

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        return [QgsProcessingParameterVectorDestination("OUTPUT", tr("Run"), POLYGON_SOURCE)]

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.oblique.pipeline import Flight, oblique_to_file
        from ...core.review.reviewed import with_decisions

        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, "FOOTPRINTS")
        job = self.job(parameters, context)
        flight = Flight.of(job)
        out = self.parameterAsOutputLayer(parameters, "OUTPUT", context)

        def work(progress: Progress) -> Values:
            table = with_decisions(snapshot.read(progress), job.accept_above)
            summary = oblique_to_file(
                table, rasters, flight, Path(out), progress, job.height_unit, job.overwrite
            )
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work

    def load(self, project: QgsProject, path: Path) -> None:
        from .. import run_layers

        run_layers.add_run(project, path)
