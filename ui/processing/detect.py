"""The algorithm `footprintaligner:detect`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterVectorDestination,
)

from ...core.choices import MIN_AREA_M2, OUTLINE_METHODS, OUTLINES_HELP
from ...core.execution.progress import Progress
from ..common import tr
from ..compat import LINE_SOURCE, POLYGON_SOURCE, NumberType
from .algorithm import Algorithm, Values, Work, paragraphs


class Detect(Algorithm):
    def name(self) -> str:
        return "detect"

    def displayName(self) -> str:
        return tr("Detect buildings")

    def shortHelpString(self) -> str:
        return paragraphs(
            "Finds the buildings in a surface model (DSM), an orthophoto or a mask, and gives them straight "
            "walls.",
            "It learns what buildings look like from registered footprints. Without any, it takes a built- "
            "in model, which needs a DSM and is best on lidar. Your own mask or ONNX model takes the place "
            "of both.",
            "Given known footprints, it writes only what is new, gone or changed in shape, as the field "
            "change says. Check each outline: trees can pass for roofs, and the field confidence is only an "
            "estimate.",
        )

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add_rasters(needs_dsm=False)
        self.add(
            QgsProcessingParameterFeatureSource(
                "KNOWN", tr("Known footprints, or a run"), [POLYGON_SOURCE], None, True
            )
        )
        label = tr("Footprints to learn from, or a run")
        self.add(QgsProcessingParameterFeatureSource("LEARN_FROM", label, [POLYGON_SOURCE], None, True))
        self.add_setting("refine_edges")
        self.add_choice("OUTLINES", tr("Outlines"), OUTLINE_METHODS, OUTLINES_HELP)
        self.add(
            QgsProcessingParameterNumber("MIN_AREA", tr("Least area (m²)"), NumberType.Double, MIN_AREA_M2)
        )
        for parameter in (
            QgsProcessingParameterRasterLayer("MASK", tr("Building mask or probability"), optional=True),
            QgsProcessingParameterFile("ONNX", tr("Segmentation model"), extension="onnx", optional=True),
            QgsProcessingParameterFile(
                "INSTANCE_ONNX", tr("Instance model"), extension="onnx", optional=True
            ),
            QgsProcessingParameterNumber(
                "BUILDING_CLASS", tr("The model's building class"), NumberType.Integer, 1
            ),
            QgsProcessingParameterFeatureSource(
                "ROADS", tr("Roads that outlines face"), [LINE_SOURCE], None, True
            ),
        ):
            self.add(parameter, advanced=True)
        self.add_accept_above()
        self.add_setting("height_unit")
        self.add_setting("seed")
        self.add_overwrite()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", tr("Outlines found"), POLYGON_SOURCE))
        label = tr("Building probability")
        self.add(QgsProcessingParameterRasterDestination("SAVE_PROBABILITY", label, None, True, False))
        self.add_summary()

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
        footprints = self.parameterAsSource(parameters, "KNOWN" if known else "LEARN_FROM", context)
        mask = self.raster(parameters, "MASK", context)
        rasters = replace(
            self.rasters(parameters, context, footprints), probability=mask and LayerRaster(mask)
        )
        outs = {"OUTPUT": self.parameterAsOutputLayer(parameters, "OUTPUT", context)}
        if self.is_given(parameters, "SAVE_PROBABILITY"):
            outs["SAVE_PROBABILITY"] = self.parameterAsOutputLayer(parameters, "SAVE_PROBABILITY", context)
        how = Detection(
            self.parameterAsString(parameters, "OUTLINES", context),
            self.parameterAsDouble(parameters, "MIN_AREA", context),
            self.parameterAsBoolean(parameters, "REFINE_EDGES", context),
            self.optional_file(parameters, "ONNX", context),
            self.optional_file(parameters, "INSTANCE_ONNX", context),
            self.parameterAsInt(parameters, "BUILDING_CLASS", context),
            self.parameterAsInt(parameters, "SEED", context),
            Path(outs["SAVE_PROBABILITY"]) if "SAVE_PROBABILITY" in outs else None,
        )
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        taught_above = SURE if above is None else above
        unit = self.parameterAsString(parameters, "HEIGHT_UNIT", context)
        overwrite = self.parameterAsBoolean(parameters, "OVERWRITE", context)

        def work(progress: Progress) -> Values:
            table = with_decisions(known.read(progress), above) if known else None
            taught = with_decisions(examples.read(progress), taught_above) if examples else None
            lines = roads.read(progress) if roads else None
            out = Path(outs["OUTPUT"])
            summary = detect_to_file(
                rasters, table, lines, out, how, progress, unit, overwrite, taught, Runner(workers=0)
            )
            return {**outs, "SUMMARY": str(summary)}

        return work
