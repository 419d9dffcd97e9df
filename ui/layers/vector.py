"""Reading a QGIS vector layer into a table, off the main thread."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsProcessingFeatureSource,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QByteArray, QDate, QDateTime, QMetaType, Qt, QTime

from ...core.data import wkb
from ...core.data.outlines import with_plain_geometries
from ...core.data.records import storable
from ...core.data.table import Field, Kind, Table
from ...core.errors import NoPolygons, UnclearEncoding, UnclearLayer, UnreadableFile
from ...core.execution.progress import SILENT, Progress
from ...core.io import shapefile
from ...core.io.vector import read_vector
from ..common import tr
from ..compat import SKIP_VALIDITY_CHECKS
from .facts import crs_wkt, file_of

# Qt 5's QVariant types have the same numbers as these.
_KINDS = {
    int(getattr(QMetaType.Type, name)): kind
    for kind, names in {
        Kind.BOOLEAN: ["Bool"],
        Kind.INT32: ["Int"],
        Kind.INT64: ["UInt", "LongLong", "ULongLong"],
        Kind.REAL: ["Double"],
        Kind.DATE: ["QDate"],
        Kind.DATETIME: ["QDateTime"],
        Kind.BINARY: ["QByteArray"],
        Kind.JSON: ["QVariantMap", "QVariantList", "QStringList"],
    }.items()
    for name in names
}


@dataclass(frozen=True)
class Snapshot:
    """A layer as it stood, with its filter and unsaved edits. Make it on the main thread."""

    name: str
    source: str
    crs_wkt: str
    fields: list[Field]
    features: Callable[[], Iterable[QgsFeature]]
    is_partial: bool  # whether a selection or filter applies
    storage: str  # GDAL's name for the format, if the file has all that the layer shows

    @classmethod
    def of_layer(cls, layer: QgsVectorLayer, selected_only: bool = False) -> Snapshot:
        if not layer.isValid():
            raise UnreadableFile(layer.publicSource(), "a vector layer", "QGIS cannot open it")
        copy = QgsVectorLayerFeatureSource(layer)
        request = QgsFeatureRequest()
        if selected_only:
            if not layer.selectedFeatureCount():
                raise NoPolygons(layer.name(), "no selected features")
            request.setFilterFids(layer.selectedFeatureIds())
        return cls(
            layer.name(),
            file_of(layer),
            crs_wkt(layer.crs()),
            [_field(each) for each in layer.fields()],
            lambda: copy.getFeatures(request),
            selected_only or bool(layer.subsetString()),
            _storage(layer),
        )

    @classmethod
    def of_source(
        cls, source: QgsProcessingFeatureSource, layer: QgsVectorLayer | None, selected_only: bool
    ) -> Snapshot:
        def features() -> Iterable[QgsFeature]:
            return source.getFeatures(QgsFeatureRequest(), SKIP_VALIDITY_CHECKS)  # we flag such shapes

        fields = [_field(each) for each in source.fields()]
        snapshot = cls(source.sourceName(), "", crs_wkt(source.sourceCrs()), fields, features, False, "")
        if layer is None:
            return snapshot
        is_partial = selected_only or bool(layer.subsetString())
        return replace(snapshot, source=file_of(layer), is_partial=is_partial, storage=_storage(layer))

    def read(self, progress: Progress = SILENT) -> Table:
        """Where GDAL would lose something, from the file, as the command reads it."""
        if self.storage == "OSM":
            return self._read_osm(progress)
        return self.read_as_shown(progress)

    def read_as_shown(self, progress: Progress) -> Table:
        """Likewise, though of an OpenStreetMap file it takes the layer's features, buildings or not."""
        if self.storage in ("GeoJSON", "GeoJSONSeq"):
            return self._read_geojson(progress)
        if self.storage == "ESRI Shapefile":
            try:
                shapefile.check_whole(Path(self.source))
            except OSError as error:
                raise UnreadableFile(self.source, "a vector layer", error) from error
        return self._read_features(progress)

    def read_with_ids(self, progress: Progress) -> tuple[Table, list[int]]:
        """As the layer has it, with each row's feature id."""
        features = list(self.features())
        return self._table_of(features, progress), [each.id() for each in features]

    def _read_osm(self, progress: Progress) -> Table:
        """QGIS's layer has land use among the buildings."""
        table = read_vector(self.source, progress=progress)
        if not self.is_partial:
            return table
        shown = self._read_features(progress)
        wanted = set()
        for kind, name in (("way", "osm_way_id"), ("relation", "osm_id")):
            if name in [field.name for field in self.fields]:
                wanted |= {(kind, int(value)) for value in shown.column(name) if value}
        return table.subset([at for at, row in enumerate(table.rows) if row[:2] in wanted])

    def _read_geojson(self, progress: Progress) -> Table:
        """QGIS's layer lacks the ids, and has dates for some text. It says only which features are meant."""
        shown = self._read_features(progress)
        try:
            stored = read_vector(self.source)
        except (UnclearEncoding, UnclearLayer):  # QGIS has been told
            return shown
        wanted = set(map(_corners, shown.wkbs))
        rows = [row for row, geometry in enumerate(stored.wkbs) if _corners(geometry) in wanted]
        if len(rows) != len(shown.rows):
            return shown
        return replace(stored.subset(rows), name=self.name, crs_wkt=self.crs_wkt)

    def _read_features(self, progress: Progress) -> Table:
        return storable(with_plain_geometries(self._table_of(self.features(), progress)))

    def _table_of(self, features: Iterable[QgsFeature], progress: Progress) -> Table:
        rows = []
        geometries = []
        for feature in features:
            progress.check()
            values = zip(feature.attributes(), self.fields)
            rows.append(tuple(_value(value, field.kind) for value, field in values))
            geometries.append(to_wkb(feature.geometry()))
        is_garbled = any("\ufffd" in value for row in rows for value in row if isinstance(value, str))
        warning = tr(
            "Some text in “{}” is garbled. Set its encoding under Layer Properties > Source, and run again."
        )
        warnings = [warning.format(self.name)] * is_garbled
        return Table(self.name, self.fields, rows, geometries, self.crs_wkt, self.source, warnings)


def _storage(layer: QgsVectorLayer) -> str:
    is_file = bool(file_of(layer)) and Path(file_of(layer)).is_file()
    is_as_stored = not layer.isModified() and len(layer.fields()) == len(layer.dataProvider().fields())
    storage = layer.storageType() if is_file else ""
    return storage if is_as_stored or storage == "OSM" else ""


def _corners(geometry: bytes | None) -> bytes:
    """The same however the shape is typed, and whether or not its rings are closed."""
    return np.unique(wkb.points(geometry), axis=0).tobytes() if geometry else b""


def to_wkb(geometry: QgsGeometry) -> bytes | None:
    if geometry.isNull():
        return None
    if QgsWkbTypes.isCurvedType(geometry.wkbType()):
        geometry = QgsGeometry(geometry.constGet().segmentize())
    return bytes(geometry.asWkb())


def _field(field: QgsField) -> Field:
    narrow = {"int16": Kind.INT16, "float32": Kind.FLOAT32, "json": Kind.JSON}
    kind = narrow.get(field.typeName().lower()) or _KINDS.get(int(field.type()), Kind.TEXT)
    return Field(field.name(), kind)


def _value(value: Any, kind: Kind) -> Any:
    if value is None or (hasattr(value, "isNull") and value.isNull()):
        return None
    if kind == Kind.JSON:
        return json.dumps(value, ensure_ascii=False, default=lambda each: _value(each, Kind.TEXT))
    if isinstance(value, QDate):
        return value.toString(Qt.DateFormat.ISODate)
    if isinstance(value, (QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODateWithMs)
    if isinstance(value, QByteArray):
        return bytes(value)
    return value if isinstance(value, (bool, int, float, str, bytes)) else str(value)
