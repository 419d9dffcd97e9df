"""The algorithm `footprintaligner:register`."""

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


class Register(Algorithm):
    JOB = jobs.Register

    def displayName(self) -> str:
        return tr("Register footprints")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Moves building footprints to where the buildings are in a surface model (DSM), an orthophoto "
            "or both. The layers may be in different CRSs, and are not changed.",
            "Set the maximum shift a little above the worst error that you expect. If the whole scene lies "
            "farther off, nothing moves, and the log says which value to try.",
            "The output is a run: a GeoPackage whose first layer holds every footprint at its proposed "
            "place. The field confidence is the chance that it now lies within 2 m of the right place, "
            "uncertainty_m is the radius that holds that place nine times in ten, and flag names any doubt.",
            "Next, review the run in the Footprint Aligner dock, or export its confident buildings with "
            "“Export corrected footprints”.",
        )

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        return [QgsProcessingParameterVectorDestination("OUTPUT", tr("Run"), POLYGON_SOURCE)]

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.align import register_to_file
        from ...core.outlines.probability_file import beside_run

        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, "FOOTPRINTS")
        job = self.job(parameters, context)
        out = self.parameterAsOutputLayer(parameters, "OUTPUT", context)
        self._probability = beside_run(Path(out)) if job.settings.keep_probability else None

        def work(progress: Progress) -> Values:
            table = snapshot.read(progress)
            summary = register_to_file(table, rasters, Path(out), job.settings, progress, job.overwrite)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work

    def load(self, project: QgsProject, path: Path) -> None:
        from .. import run_layers
        from ..layers.probability import add_probability

        if self._probability and self._probability.exists():
            add_probability(project, self._probability)
        run_layers.add_run(project, path)
