"""From a bare raster to every layer in place."""

import sys

import numpy as np
import processing
import pytest
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QApplication, QLineEdit, QTableView
from shapely.geometry import LineString

from footprint_aligner.core.io.osm import overpass
from tests.clouds import write_cloud
from tests.helpers import VILLAGE, iou, records, reprojected, saved, shifted, table_of
from tests.osm_files import document_of
from tests.overpass_server import overpass_server
from tests.ui import driver


def add(layer):
    QgsProject.instance().addMapLayer(layer)
    driver.pause()
    return layer


def download(dock, server):
    dock.align.form.server.setText(server.url)
    driver.click(dock.align.download_button)


def carry(dock, layer, out):
    def answer(dialog):
        dialog.layer.setLayer(layer)
        driver.type_into(dialog.file.lineEdit(), out)
        dialog.also.switch.setChecked(True)
        driver.screenshot("carry", dialog)
        driver.click(dialog.ok)

    with driver.answering(answer):
        driver.choose_from(dock.review.export_button, "Carry")
    driver.finish(dock.review)
    return driver.message()


def choosing(path):
    def answer(dialog):
        box = dialog.findChild(QLineEdit, "fileNameEdit")
        box.setText(str(path))
        QTest.keyClick(box, Qt.Key.Key_Return)

    return driver.answering(answer)


def test_from_a_dsm_alone_to_aligned_buildings_and_roads(dock, files, path, tmp_path, monkeypatch):
    monkeypatch.setattr(overpass, "PAUSE_S", 0.01)
    dsm = add(QgsRasterLayer(str(files.dsm), "dsm"))
    driver.screenshot("bare")
    with overpass_server((429, ""), (200, document_of(files.footprints))) as server:
        download(dock, server)
        driver.finish(dock.align)
    assert "© OpenStreetMap contributors" in driver.message()
    assert "QGIS" in server.asked[1][1]["User-Agent"]
    assert "Which layer is right?" in driver.run(dock, path)
    true = [row["shape"] for row in records(files.truth)]
    assert (
        np.mean([iou(row["shape"], reprojected(each, 4326)) for row, each in zip(records(path), true)]) > 0.85
    )

    def road(shapes):
        corners = np.array([each.centroid.coords[0] for each in shapes])
        return LineString(corners[::3] + np.array([18, 18]))

    drawn = road([row["shape"] for row in records(files.footprints)])
    roads = add(QgsVectorLayer(str(saved(table_of([drawn]), tmp_path / "roads.gpkg")), "roads"))
    assert "Moved 1 feature" in carry(dock, roads, tmp_path / "roads aligned.gpkg")
    (moved,) = driver.layer_named("roads carried").getFeatures()
    ends = np.array([(each.x(), each.y()) for each in moved.geometry().vertices()])
    assert np.linalg.norm(ends - road(true).coords, axis=1).mean() < 1.0
    driver.screenshot("carried")

    assert "imagery offset in JOSM" in carry(dock, dsm, tmp_path / "dsm moved.tif")
    assert driver.layer_named("dsm carried").extent().xMinimum() < dsm.extent().xMinimum() - 3


def test_a_download_that_fails_or_is_cancelled_adds_nothing(dock, files):
    add(QgsRasterLayer(str(files.dsm), "dsm"))
    with overpass_server((200, "<osm><remark>runtime error: out of memory</remark></osm>")) as server:
        download(dock, server)
        driver.finish(dock.align)
        assert "it gave up" in driver.message()
        server.may_answer.clear()
        download(dock, server)
        driver.wait_until(lambda: len(server.asked) == 2)
        driver.click(dock.align.task_bar.cancel_button)
        driver.wait_until(lambda: dock.align.task_bar.task is None, 3)
    assert ("Cancelled" in driver.message(), len(QgsProject.instance().mapLayers())) == (True, 1)


def test_a_point_cloud_is_gridded_or_the_tool_for_that_is_named(dock, path, tmp_path, monkeypatch):
    cloud = write_cloud(tmp_path / "village.laz")
    with choosing(cloud):
        driver.click(dock.align.form.cloud_button)
    driver.finish(dock.align)
    footprints = add(QgsVectorLayer(str(saved(table_of(shifted(VILLAGE, 3, -2)), tmp_path / "a.gpkg")), "a"))
    assert dock.align.form.rasters(footprints).terrain is not None
    assert "3.0 m west, 2.0 m north" in driver.run(dock, path)

    monkeypatch.setitem(sys.modules, "laspy", None)
    dock.tabs.setCurrentWidget(dock.align)
    with choosing(cloud):
        driver.click(dock.align.form.cloud_button)
    assert "Export to raster" in driver.message()


def test_the_georeferencer_reads_the_algorithms_control_points(files, path):
    inputs = {"FOOTPRINTS": str(files.footprints), "DSM": str(files.dsm)}
    processing.run("footprintaligner:register", {**inputs, "OUTPUT": str(path)})
    offset_m = np.median([(row["shift_x_m"], row["shift_y_m"]) for row in records(path)], axis=0)
    points = files.dsm.with_name(files.dsm.name + ".points")
    values = {"RUN": str(path), "RASTER": str(files.dsm), "ACCEPT_ABOVE": 0.8, "OUTPUT": str(points)}
    assert "on those held out" in processing.run("footprintaligner:carry", values)["SUMMARY"]
    driver.iface.mainWindow().findChild(QAction, "mActionShowGeoreferencer").trigger()
    (window,) = [
        each for each in QApplication.topLevelWidgets() if each.objectName() == "QgsGeorefPluginGuiBase"
    ]
    try:
        with choosing(files.dsm):
            window.findChild(QAction, "mActionOpenRaster").trigger()
        driver.screenshot("georeferencer", window)
        table = window.findChild(QTableView).model()
        rows = [
            [table.index(row, column).data() for column in range(2, 6)] for row in range(table.rowCount())
        ]
    finally:
        window.hide()
    sources, targets = np.split(np.float64(rows), 2, axis=1)
    assert np.median(sources - targets, axis=0) == pytest.approx(offset_m, abs=0.7)
