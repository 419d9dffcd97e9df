"""The algorithm `footprintaligner:register`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
    QgsProject,
)

from ...core.data.settings import DECLARED, Setting, Settings
from ...core.execution.progress import Progress
from ..common import tr
from ..compat import POLYGON_SOURCE
from .algorithm import Algorithm, Values, Work, paragraphs


class Register(Algorithm):
    def name(self) -> str:
        return "register"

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

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add(QgsProcessingParameterFeatureSource("FOOTPRINTS", tr("Footprints"), [POLYGON_SOURCE]))
        self.add_rasters(needs_dsm=False)
        probability = QgsProcessingParameterRasterLayer(
            "BUILDING_PROBABILITY", tr("Building probability"), optional=True
        )
        self.add(probability, advanced=True)
        for setting in DECLARED:
            self.add_setting(setting.name)
        self.add_overwrite()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", tr("Run"), POLYGON_SOURCE))
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.align import register_to_file
        from ...core.outlines.probability_file import beside_run

        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, self.parameterAsSource(parameters, "FOOTPRINTS", context))
        settings = Settings(**{each.name: self._value(each, parameters, context) for each in DECLARED})
        overwrite = self.parameterAsBoolean(parameters, "OVERWRITE", context)
        out = self.parameterAsOutputLayer(parameters, "OUTPUT", context)

        self._probability = beside_run(Path(out)) if settings.keep_probability else None

        def work(progress: Progress) -> Values:
            summary = register_to_file(
                snapshot.read(progress), rasters, Path(out), settings, progress, overwrite
            )
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work

    def load(self, project: QgsProject, path: Path) -> None:
        from .. import run_layers
        from ..layers.probability import add_probability

        if self._probability and self._probability.exists():
            add_probability(project, self._probability)
        run_layers.add_run(project, path)

    def _value(self, setting: Setting, parameters: Values, context: QgsProcessingContext) -> Any:
        read = {bool: self.parameterAsBoolean, int: self.parameterAsInt, float: self.parameterAsDouble}.get(
            type(setting.default)
        )
        return (read or self.parameterAsString)(parameters, setting.key.upper(), context)
