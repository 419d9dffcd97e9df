"""The algorithm `footprintaligner:export`."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
)

from ...core.execution.progress import Progress
from ...core.formats import (
    EXPORT_FORMATS,
    file_filter,
)
from ..common import tr
from .algorithm import Algorithm, Values, Work, paragraphs


class Export(Algorithm):
    def name(self) -> str:
        return "export"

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

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add_run()
        self.add_accept_above()
        self.add(QgsProcessingParameterBoolean("ONLY_MOVED", tr("Only the moved buildings"), False))
        self.add(
            QgsProcessingParameterBoolean("REMOVE_OFFSET", tr("Leave out the offset that all share"), False)
        )
        self.add_overwrite()
        self.add(
            QgsProcessingParameterFileDestination(
                "OUTPUT", tr("Corrected footprints"), file_filter(EXPORT_FORMATS)
            )
        )
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ... import api

        run = self.run_path(parameters, context)
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        names = ("only_moved", "remove_offset", "overwrite")
        switches = {name: self.parameterAsBoolean(parameters, name.upper(), context) for name in names}
        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)

        def work(_: Progress) -> Values:
            summary = api.export(run, out=out, accept_above=above, **switches)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work
