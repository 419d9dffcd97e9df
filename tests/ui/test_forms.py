import json

import numpy as np
import processing
import pytest
from osgeo import gdal
from PIL import Image
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QPoint
from shapely import affinity

from footprint_aligner import api
from footprint_aligner.core.io.vector_writer import write_vector
from footprint_aligner.ui import libraries
from tests import downloads, forms, osm_files
from tests.helpers import records, saved, table_of
from tests.ui import driver


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.gpkg"


@pytest.mark.parametrize("form", forms.RASTERS)
def test_each_raster_form_gives_the_clean_result(
    dock, town, town_files, clean_iou, iou_of, out, tmp_path, form
):
    first, *others = forms.RASTERS[form](town, tmp_path / "高さ model.tif")
    dsm, _ = driver.add_layers(first, town_files.footprints)
    QgsProject.instance().addMapLayers([QgsRasterLayer(str(path), path.stem) for path in others])
    dock.align.form.dsm.setLayer(dsm)
    if others:
        driver.click(dock.align.form.all_tiles, QPoint(8, 10))
    assert "Registered" in driver.run(dock, out)
    expected = forms.expected_iou(form, town, clean_iou, iou_of, tmp_path)
    assert iou_of(out) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("cause", forms.NOT_SURFACES)
def test_other_rasters_are_called_what_they_are(dock, town, town_files, tmp_path, cause):
    driver.add_layers(*forms.NOT_SURFACES[cause](town, tmp_path / "a.tif"), town_files.footprints)
    assert cause in driver.run(dock)


def test_a_crs_set_in_qgis_is_honoured(dock, town, town_files, clean_iou, iou_of, out, tmp_path):
    dsm, _ = driver.add_layers(
        forms.write_raster(tmp_path / "a.tif", town.dsm, town.transform, "EPSG:32610"), town_files.footprints
    )
    assert "do not overlap" in driver.run(dock, out)
    dsm.setCrs(QgsCoordinateReferenceSystem("EPSG:32631"))
    driver.run(dock)
    assert iou_of(out) == pytest.approx(clean_iou, abs=0.001)


def test_a_filtered_memory_layer_with_unsaved_edits(dock, town_files, out):
    _, saved = driver.add_layers(town_files.dsm, town_files.footprints)
    layer = QgsProject.instance().addMapLayer(saved.materialize(QgsFeatureRequest()))
    layer.setSubsetString("bid <= 3")
    layer.startEditing()
    layer.deleteFeature(1)
    layer.changeAttributeValue(2, layer.fields().indexOf("building"), "edited")
    dock.align.form.footprints.setLayer(layer)
    driver.run(dock, out)
    layer.rollBack()
    assert [(row["bid"], row["building"] == "edited") for row in records(out)] == [(2, True), (3, False)]


@pytest.mark.parametrize("name", ["map.osm", "map.xml"])
def test_buildings_are_picked_from_a_raw_osm_layer(dock, town_files, clean_iou, iou_of, out, tmp_path, name):
    (tmp_path / name).write_text(osm_files.document_of(town_files.footprints))
    driver.add_layers(town_files.dsm, f"{tmp_path / name}|layername=multipolygons")
    driver.run(dock, out)
    assert len(records(out)) == len(records(town_files.footprints))
    assert iou_of(out) == pytest.approx(clean_iou, abs=0.01)


@pytest.mark.parametrize("chosen", [None, 3])
def test_geojson_keeps_its_ids_and_its_text(dock, town_files, out, tmp_path, chosen):
    features = downloads.features_of(town_files.footprints, downloads.AWKWARD)
    (tmp_path / "a.geojson").write_text(downloads.collection_of(features))
    _, layer = driver.add_layers(town_files.dsm, tmp_path / "a.geojson")
    if chosen:
        layer.setSubsetString(f"bid <= {chosen}")
    driver.run(dock, out)
    api.export(out, out=tmp_path / "back.geojson")
    back = json.loads((tmp_path / "back.geojson").read_text())["features"]
    assert [(each["id"], each["properties"]) for each in back] == [
        (each["id"], each["properties"]) for each in features[:chosen]
    ]


def test_a_shapefile_that_is_cut_short_is_named(dock, town, town_files, tmp_path):
    write_vector(town.footprints, tmp_path / "a.shp")
    (tmp_path / "a.shp").write_bytes((tmp_path / "a.shp").read_bytes()[:-500])
    driver.add_layers(town_files.dsm, tmp_path / "a.shp")
    assert "a.shp is cut short" in driver.run(dock)


def test_3d_shells_align_by_their_outlines(dock, town_files, clean_iou, out, tmp_path):
    shells = [downloads.shell_of(row["shape"]) for row in records(town_files.footprints)]
    driver.add_layers(town_files.dsm, saved(table_of(shells), tmp_path / "shells.gpkg"))
    driver.run(dock, out)
    assert downloads.iou_in_order(out, town_files.truth) == pytest.approx(clean_iou, abs=0.01)


def test_a_raster_without_a_place_is_named(dock, town, town_files, tmp_path):
    Image.fromarray(town.dsm).save(tmp_path / "bare.tif")
    driver.add_layers(tmp_path / "bare.tif", town_files.footprints)
    assert "“bare” is not georeferenced" in driver.run(dock)


def test_swapped_axes_are_named(dock, town_files, tmp_path):
    swapped = [
        affinity.affine_transform(row["shape"], [0, 1, 1, 0, 0, 0]) for row in records(town_files.truth)
    ]
    driver.add_layers(town_files.dsm, saved(table_of(swapped), tmp_path / "swapped.gpkg"))
    assert "x and y swapped" in driver.run(dock)


def test_tiles_in_two_units_give_true_heights(dock, town, town_files, tmp_path):
    first, *others = forms.tiles(town, tmp_path / "a.tif")
    last = gdal.Open(str(others[-1]), gdal.GA_Update)
    band = last.GetRasterBand(1)
    band.WriteRaster(
        0, 0, band.XSize, band.YSize, (town.dsm[140:280, 140:280] / np.float32(0.3048)).tobytes()
    )
    band.SetUnitType("ft")
    band = last = None
    tiles = {"DSM": str(first), "DSM_TILES": list(map(str, others))}
    heights = []
    for number, rasters in enumerate([tiles, {"DSM": str(town_files.dsm)}]):
        out = tmp_path / f"{number}.gpkg"
        parameters = {"FOOTPRINTS": str(town_files.truth), "LOD": "1", "OUTPUT": str(out), **rasters}
        processing.run("footprintaligner:model", parameters)
        heights.append([row["height_m"] for row in records(out)])
    assert heights[0] == pytest.approx(heights[1], abs=0.02)


@pytest.mark.parametrize(
    ("needed", "cause"),
    [({"scipy": "99.1"}, "needs scipy 99.1 or later"), ({"absent": "1"}, "package absent")],
)
def test_a_library_that_is_old_or_missing_is_named(plugin, monkeypatch, needed, cause):
    driver.close_plugin()
    with monkeypatch.context() as patch:
        patch.setattr(libraries, "REQUIRED", needed)
        assert driver.open_plugin() is None
        assert cause in driver.iface.messageBar().currentItem().text()
    driver.close_plugin()
    assert driver.open_plugin() is plugin.dock is not None
