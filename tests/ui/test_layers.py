import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsRasterLayer, QgsRasterRange, QgsVectorLayer
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from footprint_aligner.core.data.table import Kind
from footprint_aligner.ui.layers.raster import LayerRaster
from footprint_aligner.ui.layers.vector import Snapshot
from tests.helpers import house
from tests.raster_contract import RasterContract


class TestLayerRaster(RasterContract):
    def open(self, path, band=1):
        return LayerRaster(QgsRasterLayer(str(path), "dsm"), band)

    def test_honours_no_data_set_in_qgis(self, path):
        layer = QgsRasterLayer(str(path), "dsm")
        layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(1, 2)])
        np.testing.assert_array_equal(LayerRaster(layer).read(0, 0, 4, 1), [[0, np.nan, np.nan, 3]])


def test_a_snapshot_has_plain_values_and_unsaved_edits():
    fields = "field=n:integer&field=t:string&field=d:date&field=at:datetime&field=ok:boolean&field=l:string[]"
    layer = QgsVectorLayer(f"Polygon?crs=EPSG:32631&{fields}", "scratch", "memory")
    layer.startEditing()
    full, blank = QgsFeature(layer.fields()), QgsFeature(layer.fields())
    day = QDate(2021, 3, 4)
    full.setAttributes([1, "é", day, QDateTime(day, QTime(5, 6, 7), Qt.TimeSpec.UTC), True, ["a", "b"]])
    full.setGeometry(QgsGeometry.fromWkt(house(0, 0).wkt))
    layer.addFeatures([full, blank])
    table = Snapshot.of_layer(layer).read()
    layer.rollBack()
    assert [field.kind for field in table.fields] == [
        Kind.INT32,
        Kind.TEXT,
        Kind.DATE,
        Kind.DATETIME,
        Kind.BOOLEAN,
        Kind.JSON,
    ]
    assert dict(zip(table.wkbs, table.rows)) == {
        house(0, 0).wkb: (1, "é", "2021-03-04", "2021-03-04T05:06:07.000Z", True, '["a", "b"]'),
        None: (None,) * 6,
    }
