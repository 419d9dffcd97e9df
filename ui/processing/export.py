"""The algorithm `footprintaligner:export`."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
)

from ... import api
from ...core.execution.progress import Progress
from ..common import tr
from ..review.export_dialog import FILE_FILTER
from .algorithm import Algorithm, Values, Work


class Export(Algorithm):
    def name(self) -> str:
        return "export"

    def displayName(self) -> str:
        return tr("Export corrected footprints")

    def shortHelpString(self) -> str:
        return tr(
            "Writes a run's footprints with the accepted and adjusted moves made. Rejected and pending ones "
            "keep their original geometry. The output's ending chooses the format."
        )

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add_run()
        self.add_accept_above()
        self.add(QgsProcessingParameterBoolean("ONLY_MOVED", tr("Only the moved buildings"), False))
        self.add(
            QgsProcessingParameterBoolean("REMOVE_OFFSET", tr("Leave out the offset that all share"), False)
        )
        self.add_overwrite()
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Corrected footprints"), FILE_FILTER))
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        run = self.run_path(parameters, context)
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        names = ("only_moved", "remove_offset", "overwrite")
        switches = {name: self.parameterAsBoolean(parameters, name.upper(), context) for name in names}
        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)

        def work(_: Progress) -> Values:
            summary = api.export(run, out=out, accept_above=above, **switches)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work
