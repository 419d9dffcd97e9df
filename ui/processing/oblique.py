"""The algorithm `footprintaligner:oblique`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorDestination,
    QgsProject,
)

from ...core.choices import CLASSES_HELP, DEFAULT_CLASSES
from ...core.execution.progress import Progress
from ..common import tr
from ..compat import FOLDER, POLYGON_SOURCE
from .algorithm import Algorithm, Values, Work, paragraphs


class Oblique(Algorithm):
    def name(self) -> str:
        return "oblique"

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

    def initAlgorithm(self, _: Values | None = None) -> None:
        self.add(
            QgsProcessingParameterFeatureSource("FOOTPRINTS", tr("Footprints, or a run"), [POLYGON_SOURCE])
        )
        self.add_rasters(needs_dsm=True)
        tip = tr("OpenSfM's reconstruction.json, COLMAP's images.txt, or a table of omega, phi and kappa.")
        self.add(QgsProcessingParameterFile("CAMERAS", tr("Cameras")), tip)
        self.add(QgsProcessingParameterFile("IMAGES", tr("Photos"), FOLDER, optional=True))
        self.add(QgsProcessingParameterFile("LABELS", tr("Label images"), FOLDER, optional=True))
        self.add(QgsProcessingParameterString("CLASSES", tr("Class map"), DEFAULT_CLASSES), tr(CLASSES_HELP))
        for parameter in (
            QgsProcessingParameterFile(
                "ONNX", tr("A model that labels the photos"), extension="onnx", optional=True
            ),
            QgsProcessingParameterFile("LENS", tr("Lens file, for a table of poses"), optional=True),
            QgsProcessingParameterFile("GCPS", tr("Ground control points"), optional=True),
            QgsProcessingParameterCrs("CAMERAS_CRS", tr("The cameras' CRS"), optional=True),
        ):
            self.add(parameter, advanced=True)
        self.add_accept_above()
        self.add_setting("height_unit")
        self.add_overwrite()
        self.add(QgsProcessingParameterVectorDestination("OUTPUT", tr("Run"), POLYGON_SOURCE))
        self.add_summary()

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        from ...core.oblique.pipeline import Flight, oblique_to_file
        from ...core.review.reviewed import with_decisions

        snapshot = self.snapshot(parameters, "FOOTPRINTS", context)
        rasters = self.rasters(parameters, context, self.parameterAsSource(parameters, "FOOTPRINTS", context))
        files = {
            name: self.optional_file(parameters, name.upper(), context)
            for name in ("labels", "images", "onnx", "lens", "gcps")
        }
        flight = Flight(
            Path(self.parameterAsFile(parameters, "CAMERAS", context)),
            classes=self.parameterAsString(parameters, "CLASSES", context),
            cameras_crs=self.parameterAsCrs(parameters, "CAMERAS_CRS", context).toWkt(),
            **files,
        )
        above = self.optional_number(parameters, "ACCEPT_ABOVE", context)
        unit = self.parameterAsString(parameters, "HEIGHT_UNIT", context)
        overwrite = self.parameterAsBoolean(parameters, "OVERWRITE", context)
        out = self.parameterAsOutputLayer(parameters, "OUTPUT", context)

        def work(progress: Progress) -> Values:
            table = with_decisions(snapshot.read(progress), above)
            summary = oblique_to_file(table, rasters, flight, Path(out), progress, unit, overwrite)
            return {"OUTPUT": out, "SUMMARY": str(summary)}

        return work

    def load(self, project: QgsProject, path: Path) -> None:
        from .. import run_layers

        run_layers.add_run(project, path)
