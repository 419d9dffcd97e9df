"""The algorithm `footprintaligner:detect`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterVectorDestination,
)

from ...core.data import jobs
from ...core.execution.progress import Progress
from ..common import tr
from ..compat import POLYGON_SOURCE
from .algorithm import Algorithm, Values, Work, paragraphs


class Detect(Algorithm):
    JOB = jobs.Detect

    def displayName(self) -> str:
        return tr("Detect buildings")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Finds the buildings in a surface model (DSM), an orthophoto or a mask, and gives them straight "
            "walls.",
            "It learns what buildings look like from registered footprints. Without any, it takes a "
            "built-in model, which needs a DSM and is best on lidar. Your own mask or ONNX model takes the "
            "place of both.",
            "Given known footprints, it writes only what is new, gone or changed in shape, as the field "
            "change says. Check each outline: trees can pass for roofs, and the field confidence is only an "
            "estimate.",
        )

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        return [
            QgsProcessingParameterVectorDestination("OUTPUT", tr("Outlines found"), POLYGON_SOURCE),
            QgsProcessingParameterRasterDestination(
                "SAVE_PROBABILITY", tr("Building probability"), None, True, False
            ),
        ]

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.data.result import SURE
        from ...core.execution.runner import Runner
        from ...core.outlines.pipeline import Detection, detect_to_file
        from ...core.review.reviewed import with_decisions
        from ..layers.raster import LayerRaster

        known, examples, roads = (
            self.snapshot(parameters, name, context) if self.is_given(parameters, name) else None
            for name in ("KNOWN", "LEARN_FROM", "ROADS")
        )
        mask = self.raster(parameters, "MASK", context)
        rasters = self.rasters(parameters, context, "KNOWN" if known else "LEARN_FROM")
        rasters = replace(rasters, probability=mask and LayerRaster(mask))
        outs = {"OUTPUT": self.parameterAsOutputLayer(parameters, "OUTPUT", context)}
        if self.is_given(parameters, "SAVE_PROBABILITY"):
            outs["SAVE_PROBABILITY"] = self.parameterAsOutputLayer(parameters, "SAVE_PROBABILITY", context)
        job = replace(self.job(parameters, context), save_probability=outs.get("SAVE_PROBABILITY"))
        how = Detection.of(job)
        taught_above = SURE if job.accept_above is None else job.accept_above

        def work(progress: Progress) -> Values:
            table = with_decisions(known.read(progress), job.accept_above) if known else None
            taught = with_decisions(examples.read(progress), taught_above) if examples else None
            lines = roads.read(progress) if roads else None
            out = Path(outs["OUTPUT"])
            summary = detect_to_file(
                rasters,
                table,
                lines,
                out,
                how,
                progress,
                job.height_unit,
                job.overwrite,
                taught,
                Runner(workers=0),
            )
            return {**outs, "SUMMARY": str(summary)}

        return work
