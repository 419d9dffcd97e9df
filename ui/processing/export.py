"""The algorithm `footprintaligner:export`."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterFileDestination,
)

from ...core.data import jobs
from ...core.formats import (
    EXPORT_FORMATS,
    file_filter,
)
from ..common import tr
from .algorithm import Algorithm, Values, Work, paragraphs


class Export(Algorithm):
    JOB = jobs.Export

    def displayName(self) -> str:
        return tr("Export corrected footprints")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Writes a run's footprints with the accepted and adjusted moves made. Rejected and pending ones "
            "keep their exact geometry, and all keep their attributes.",
            "Nothing is accepted in a new run. To export without a review, give a confidence such as 0.8: "
            "each pending building that reaches it moves too. The run is not changed.",
            "The output's ending chooses the format. Beside the vector formats, .csv is a table of shifts, "
            ".html a report, and .osm a file for JOSM, which needs footprints from an .osm file.",
        )

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterFileDestination(
                "OUTPUT", tr("Corrected footprints"), file_filter(EXPORT_FORMATS)
            )
        ]

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ... import api

        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)
        job = replace(self.job(parameters, context), run=self.run_path(parameters, context), out=out)
        return lambda _: {"OUTPUT": out, "SUMMARY": str(api.export(**vars(job)))}
