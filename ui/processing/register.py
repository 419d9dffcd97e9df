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
from ...core.errors import BadSetting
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
            "The maximum shift is a number of metres, or auto. With auto, the whole layer's offset (up to "
            "100 m), turn and scale are found and taken out first, and each block is then searched for "
            "within 10 m. The published method has no such first step, and only searches 10 m.",
            "A number is a hard limit on each block's shift. Where the layer or a part of it lies beyond "
            "the limit, the buildings concerned are flagged at_limit and are not sure, and the summary names "
            "a value that works.",
            "The output is a run: a GeoPackage whose first layer holds every footprint at its proposed "
            "place. The field confidence is the chance that it now lies within 2 m of the right place, "
            "uncertainty_m is the radius that holds that place nine times in ten, and flag names any doubt.",
            "Next, review the run in the Footprint Aligner dock, or export its confident buildings with "
            "“Export corrected footprints”.",
        )

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        return [QgsProcessingParameterVectorDestination("OUTPUT", tr("Run"), POLYGON_SOURCE)]

    def checkParameterValues(self, parameters: Values, context: QgsProcessingContext) -> tuple[bool, str]:
        """QGIS cannot check a setting that is given as text, so its error is reported here."""
        try:
            self.job(parameters, context)
        except BadSetting as error:
            return False, str(error)
        return super().checkParameterValues(parameters, context)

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
