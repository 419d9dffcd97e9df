import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsFeatureRequest, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QPoint

from tests import forms
from tests.helpers import records, reprojected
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
    assert iou_of(out) == pytest.approx(clean_iou, abs=0.03)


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


def test_buildings_are_picked_from_a_raw_osm_layer(dock, town_files, clean_iou, iou_of, out, tmp_path):
    nodes, ways = [], []
    for row in records(town_files.footprints):
        corners = reprojected(row["shape"], 4326).geoms[0].exterior.coords[:-1]
        ids = [len(nodes) + at + 1 for at in range(len(corners))]
        nodes += [f'<node id="{n}" lon="{x:.7f}" lat="{y:.7f}"/>' for n, (x, y) in zip(ids, corners)]
        refs = "".join(f'<nd ref="{n}"/>' for n in ids + ids[:1])
        ways.append(
            f'<way id="{row["bid"]}">{refs}<tag k="building" v="yes"/><tag k="bid" v="{row["bid"]}"/></way>'
        )
    ways.append(f'<way id="99">{refs}<tag k="landuse" v="grass"/></way>')
    (tmp_path / "map.osm").write_text(
        "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, "</osm>"])
    )
    driver.add_layers(town_files.dsm, f"{tmp_path}/map.osm|layername=multipolygons")
    driver.run(dock, out)
    assert (len(records(out)), iou_of(out)) == (len(ways) - 1, pytest.approx(clean_iou, abs=0.01))
