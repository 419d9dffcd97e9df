"""The screenshots in docs/images, taken in real QGIS by `make pictures`."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject

from benchmarks.scenes import displaced, scene_file
from tests.ui import driver


def test_screenshots(tmp_path: Path) -> None:
    driver.iface.mainWindow().setGeometry(0, 0, 1366, 768)
    driver.iface.mainWindow().activateWindow()
    dock = driver.open_plugin()
    dsm, footprints = driver.add_layers(scene_file("delft", "dsm.tif"), displaced("delft", "drift", 1))
    footprints.setName("footprints")
    dock.align.form.dsm.setLayer(dsm)
    driver.screenshot("align", dock)
    driver.run(dock, tmp_path / "delft.gpkg")
    driver.iface.messageBar().clearWidgets()
    driver.pause(700)
    driver.iface.mapCanvas().setExtent(footprints.extent())
    driver.iface.mapCanvas().refresh()
    driver.screenshot("result")

    QgsProject.instance().clear()
    _, footprints = driver.add_layers(scene_file("jordaan", "dsm.tif"), displaced("jordaan", "scatter", 1))
    footprints.setName("footprints")
    driver.run(dock, tmp_path / "jordaan.gpkg")
    driver.iface.messageBar().clearWidgets()
    table = dock.review.table
    table.choose(table.rows.ids[5])
    driver.press("AAXAA")
    driver.screenshot("review")
