"""What our algorithms share. QGIS loads them as it starts, so each imports its methods only when it runs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ...core.data.settings import Setting, declared
from ...core.errors import AlignerError, Cancelled
from ...core.execution.progress import Progress
from ...core.wording import without_options
from ..common import icon, tr
from ..compat import ADVANCED_PARAMETER, POLYGON_SOURCE, RASTER_SOURCE, NumberType
from ..layers.facts import file_of
from ..task import in_python_thread

if TYPE_CHECKING:
    from ...core.rasters.scene import Rasters
    from ..layers.vector import Snapshot

Values = dict[str, Any]
Work = Callable[[Progress], Values]

OTHER_RASTERS = ("MASK", "DTM")  # that only some algorithms have


@contextmanager
def _errors_reported() -> Iterator[None]:
    try:
        yield
    except AlignerError as error:
        raise QgsProcessingException(without_options(str(error))) from None


def paragraphs(*texts: str) -> str:
    """As help, in which QGIS makes a paragraph of each line."""
    return "\n".join(map(tr, texts))


class Algorithm(QgsProcessingAlgorithm):
    """Copies its inputs on the main thread, and works on the copies in the background."""

    _written = ""

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        """The work, which returns the outputs. An output `SUMMARY` is also logged."""
        raise NotImplementedError

    def load(self, project: QgsProject, path: Path) -> None:
        """Put the output `OUTPUT` on the map."""
        project.addMapLayer(QgsVectorLayer(str(path), path.stem, "ogr"))

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return icon()

    def add(self, parameter: QgsProcessingParameterDefinition, tip: str = "", advanced: bool = False) -> None:
        parameter.setHelp(tip)
        if advanced:
            parameter.setFlags(parameter.flags() | ADVANCED_PARAMETER)
        self.addParameter(parameter)

    def add_rasters(self, needs_dsm: bool) -> None:
        self.add(QgsProcessingParameterRasterLayer("DSM", tr("DSM"), optional=not needs_dsm))
        self.add(QgsProcessingParameterBand("BAND", tr("Band"), 1, "DSM", optional=True))
        self.add(QgsProcessingParameterRasterLayer("ORTHO", tr("Orthophoto"), optional=True))
        tiles = QgsProcessingParameterMultipleLayers(
            "DSM_TILES", tr("Further tiles of the DSM"), RASTER_SOURCE, None, True
        )
        self.add(tiles, advanced=True)

    def add_run(self) -> None:
        self.add(
            QgsProcessingParameterVectorLayer("RUN", tr("Run (its proposed footprints)"), [POLYGON_SOURCE])
        )

    def run_path(self, parameters: Values, context: QgsProcessingContext) -> Path:
        layer = self.parameterAsVectorLayer(parameters, "RUN", context)
        return Path(str(parameters["RUN"]) if layer is None else file_of(layer))

    def add_setting(self, name: str) -> None:
        setting = declared(name)
        self.add(_parameter(setting), tr(setting.help), setting.advanced)

    def add_choice(
        self, name: str, label: str, choices: Sequence[str], tip: str, default: str = "auto"
    ) -> None:
        self.add(QgsProcessingParameterEnum(name, label, list(choices), False, default, False, True), tr(tip))

    def add_accept_above(self) -> None:
        label = tr("Of a run, also move pending buildings of at least this confidence")
        self.add(QgsProcessingParameterNumber("ACCEPT_ABOVE", label, NumberType.Double, None, True, 0, 1))

    def add_overwrite(self) -> None:
        label = tr("Replace a GeoPackage that holds a review or other data")
        self.add(QgsProcessingParameterBoolean("OVERWRITE", label, False), advanced=True)

    def optional_file(self, parameters: Values, name: str, context: QgsProcessingContext) -> Path | None:
        return (
            Path(self.parameterAsFile(parameters, name, context)) if self.is_given(parameters, name) else None
        )

    def add_summary(self) -> None:
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("Summary")))

    def optional_number(self, parameters: Values, name: str, context: QgsProcessingContext) -> float | None:
        return self.parameterAsDouble(parameters, name, context) if self.is_given(parameters, name) else None

    def is_given(self, parameters: Values, name: str) -> bool:
        return parameters.get(name) not in (None, "", NULL)

    def snapshot(self, parameters: Values, name: str, context: QgsProcessingContext) -> Snapshot:
        from ..layers.vector import Snapshot

        source = self.parameterAsSource(parameters, name, context)
        if source is None:
            raise QgsProcessingException(self.invalidSourceError(parameters, name))
        given = parameters[name]
        is_defined = isinstance(given, QgsProcessingFeatureSourceDefinition)
        layer = self.parameterAsVectorLayer({name: given.source if is_defined else given}, name, context)
        return Snapshot.of_source(source, layer, is_defined and given.selectedFeaturesOnly)

    def raster(self, parameters: Values, name: str, context: QgsProcessingContext) -> Any:
        """The layer, or None if none is given."""
        layer = self.parameterAsRasterLayer(parameters, name, context)
        if layer is None and self.is_given(parameters, name):
            raise QgsProcessingException(self.invalidRasterError(parameters, name))
        return layer

    def rasters(self, parameters: Values, context: QgsProcessingContext, footprints: Any) -> Rasters:
        """From whichever of the usual raster parameters are given."""
        from ...core.rasters.scene import Rasters
        from ..layers.raster import LayerRaster, ground_of, heights_of, photo_bands
        from ..layers.routes import drawn_routes

        dsm, ortho, probability = (
            self.raster(parameters, name, context) for name in ("DSM", "ORTHO", "BUILDING_PROBABILITY")
        )
        band = self.parameterAsInt(parameters, "BAND", context)
        tiles = self.parameterAsLayerList(parameters, "DSM_TILES", context)
        layers = [
            dsm,
            ortho,
            probability,
            *(self.raster(parameters, name, context) for name in OTHER_RASTERS),
        ]
        map_crs = context.project().crs() if context.project() else None
        return Rasters(
            dsm and heights_of(dsm, band or 1, tiles),
            photo_bands(ortho, footprints) if ortho else [],
            probability and LayerRaster(probability),
            drawn_routes(footprints, layers, map_crs, context.transformContext()),
            terrain=ground_of([dsm, *tiles]) if dsm else None,
        )

    def prepareAlgorithm(
        self, parameters: Values, context: QgsProcessingContext, _: QgsProcessingFeedback
    ) -> bool:
        with _errors_reported():
            self._work = self.plan(parameters, context)
        self._to_load = context.layersToLoadOnCompletion()
        return True

    def processAlgorithm(
        self, _: Values, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> Values:
        context.setLayersToLoadOnCompletion(self._to_load)  # a background run gets a context of its own
        progress = Progress(lambda share: feedback.setProgress(100 * share), feedback.isCanceled)
        try:
            with _errors_reported():
                outputs = in_python_thread(lambda: self._work(progress))
        except Cancelled:
            context.setLayersToLoadOnCompletion({})
            return {}
        finally:
            del self._work  # releases the copies, and with them the files
        feedback.pushInfo(without_options(outputs["SUMMARY"]))
        self._written = outputs["OUTPUT"]
        return outputs

    def postProcessAlgorithm(self, context: QgsProcessingContext, _: QgsProcessingFeedback) -> Values:
        if self._written and context.willLoadLayerOnCompletion(self._written):
            wanted = context.layersToLoadOnCompletion()
            project = wanted.pop(self._written).project or context.project()
            context.setLayersToLoadOnCompletion(wanted)
            if project is not None:
                self.load(project, Path(self._written))
        return {}


def _parameter(setting: Setting) -> QgsProcessingParameterDefinition:
    name = setting.key.upper()
    label = tr(setting.label) + (f" ({setting.unit})" if setting.unit else "")
    if setting.choices:
        return QgsProcessingParameterEnum(
            name, label, list(setting.choices), False, setting.default, False, True
        )
    if isinstance(setting.default, bool):
        return QgsProcessingParameterBoolean(name, label, setting.default)
    if isinstance(setting.default, tuple):
        return QgsProcessingParameterString(name, label, setting.as_text(setting.default))
    kind = NumberType.Integer if isinstance(setting.default, int) else NumberType.Double
    return QgsProcessingParameterNumber(
        name, label, kind, setting.default, False, setting.minimum, setting.maximum
    )
