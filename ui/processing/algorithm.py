"""What our algorithms share. QGIS loads them as it starts, so each imports its methods only when it runs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable, ClassVar

from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QIcon

from ...core.data.option import LAYERS, Form, Option, arguments_of, options_of
from ...core.errors import AlignerError, Cancelled
from ...core.execution.progress import Progress
from ...core.wording import without_options
from ..common import icon, tr
from ..layers.facts import file_of
from ..task import in_python_thread
from .parameters import parameters_of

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

    JOB: ClassVar[type]
    _written = ""

    def destinations(self) -> list[QgsProcessingParameterDefinition]:
        """`OUTPUT` first."""
        raise NotImplementedError

    def plan(self, parameters: Values, context: QgsProcessingContext) -> Work:
        """The work, which returns the outputs. An output `SUMMARY` is also logged."""
        raise NotImplementedError

    def load(self, project: QgsProject, path: Path) -> None:
        """Put the output `OUTPUT` on the map."""
        project.addMapLayer(QgsVectorLayer(str(path), path.stem, "ogr"))

    def name(self) -> str:
        return self.JOB.__name__.lower()

    def initAlgorithm(self, _: Values | None = None) -> None:
        for parameter in (*itertools.chain(*map(parameters_of, self._options())), *self.destinations()):
            self.addParameter(parameter)
        self.addOutput(QgsProcessingOutputString("SUMMARY", tr("Summary")))

    def job(self, parameters: Values, context: QgsProcessingContext) -> Any:
        """Without its layers and its outputs, which are not files here."""
        readers: dict[Form, Any] = {
            Form.SWITCH: self.parameterAsBoolean,
            Form.BAND: self.parameterAsInt,
            Form.WHOLE: self.parameterAsInt,
            Form.REAL: self.parameterAsDouble,
            Form.CRS: lambda *given: self.parameterAsCrs(*given).toWkt(),
            **dict.fromkeys([Form.FILE, Form.FOLDER, Form.ONNX], self.parameterAsFile),
        }
        values = {}
        for option in self._options():
            name = option.key.upper()
            if option.form not in LAYERS and (option.default is not None or self.is_given(parameters, name)):
                read = readers.get(option.form) or self.parameterAsString
                values[option.name] = read(parameters, name, context)
        return self.JOB(**arguments_of(self.JOB, values))

    def _options(self) -> list[Option]:
        return [each for each in options_of(self.JOB) if each.label]

    def createInstance(self) -> Algorithm:
        return type(self)()

    def icon(self) -> QIcon:
        return icon()

    def run_path(self, parameters: Values, context: QgsProcessingContext) -> Path:
        layer = self.parameterAsVectorLayer(parameters, "RUN", context)
        return Path(str(parameters["RUN"]) if layer is None else file_of(layer))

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

    def rasters(self, parameters: Values, context: QgsProcessingContext, footprints_name: str) -> Rasters:
        """From whichever of the usual raster parameters are given, for the footprints of that parameter."""
        from ...core.rasters.scene import Rasters
        from ..layers.raster import LayerRaster, heights_of, photo_bands, terrain_of
        from ..layers.routes import drawn_routes

        dsm, ortho, probability = (
            self.raster(parameters, name, context) for name in ("DSM", "ORTHO", "BUILDING_PROBABILITY")
        )
        footprints = self.parameterAsSource(parameters, footprints_name, context)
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
            terrain=terrain_of([dsm, *tiles]) if dsm else None,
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
