"""The algorithm `footprintaligner:export`."""

from __future__ import annotations

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterVectorLayer,
)

from ... import api
from ...core.progress import Progress
from ..common import tr
from ..compat import POLYGON_SOURCE
from ..layers.facts import file_of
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
        self.add(
            QgsProcessingParameterVectorLayer("RUN", tr("Run (its proposed footprints)"), [POLYGON_SOURCE])
        )
        self.add_accept_above()
        self.add(QgsProcessingParameterBoolean("ONLY_MOVED", tr("Only the moved buildings"), False))
        self.add_overwrite()
        self.add(QgsProcessingParameterFileDestination("OUTPUT", tr("Corrected footprints"), FILE_FILTER))
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        layer = self.parameterAsVectorLayer(parameters, "RUN", context)
        run = str(parameters["RUN"]) if layer is None else file_of(layer)
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        only_moved, overwrite = (
            self.parameterAsBoolean(parameters, name, context) for name in ("ONLY_MOVED", "OVERWRITE")
        )
        out = self.parameterAsFileOutput(parameters, "OUTPUT", context)

        def work(_: Progress) -> Values:
            summary = api.export(run, out=out, accept_above=above, only_moved=only_moved, overwrite=overwrite)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work
