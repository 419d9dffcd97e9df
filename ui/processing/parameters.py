"""A job's options as Processing's parameters."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from ...core.data.option import Form, Option
from ..common import tr
from ..compat import ADVANCED_PARAMETER, FOLDER, LINE_SOURCE, POLYGON_SOURCE, RASTER_SOURCE, NumberType


def parameters_of(option: Option) -> Iterator[QgsProcessingParameterDefinition]:
    parameter = _parameter(option)
    parameter.setHelp(tr(option.help))
    yield _as_advanced(parameter) if option.advanced else parameter
    if option.name == "dsm":  # a layer is one tile
        label = tr("Further tiles of the DSM")
        yield _as_advanced(
            QgsProcessingParameterMultipleLayers("DSM_TILES", label, RASTER_SOURCE, None, True)
        )


def _parameter(option: Option) -> QgsProcessingParameterDefinition:
    name = option.key.upper()
    label = tr(option.label)
    form = option.form
    default = None if option.is_required else option.default
    is_optional = option.default is None and option.name != "footprints"  # only the dock downloads them
    if form in (Form.FOOTPRINTS, Form.LINES):
        kind = LINE_SOURCE if form is Form.LINES else POLYGON_SOURCE
        return QgsProcessingParameterFeatureSource(name, label, [kind], None, is_optional)
    if form in (Form.RUN, Form.VECTOR):
        kinds = [POLYGON_SOURCE] if form is Form.RUN else []
        return QgsProcessingParameterVectorLayer(name, label, kinds, None, is_optional)
    if form in (Form.RASTER, Form.TILES):
        return QgsProcessingParameterRasterLayer(name, label, optional=is_optional)
    if form in (Form.FILE, Form.ONNX):
        return QgsProcessingParameterFile(
            name, label, extension="onnx" * (form is Form.ONNX), optional=is_optional
        )
    if form is Form.FOLDER:
        return QgsProcessingParameterFile(name, label, FOLDER, optional=is_optional)
    if form is Form.BAND:
        return QgsProcessingParameterBand(name, label, default, "DSM", optional=True)
    if form is Form.CRS:
        return QgsProcessingParameterCrs(name, label, optional=is_optional)
    if form is Form.CHOICE:
        return QgsProcessingParameterEnum(name, label, list(option.choices), False, str(default), False, True)
    if form is Form.SWITCH:
        return QgsProcessingParameterBoolean(name, label, default)
    if form is Form.TEXT:
        return QgsProcessingParameterString(name, label, default)
    kind = NumberType.Integer if form is Form.WHOLE else NumberType.Double
    return QgsProcessingParameterNumber(name, label, kind, default, is_optional, *option.limits or ())


def _as_advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | ADVANCED_PARAMETER)
    return parameter
