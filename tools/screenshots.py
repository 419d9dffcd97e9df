"""The screenshots in docs/images, taken in real QGIS by `make pictures`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt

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
    dock.notice.hide()
    driver.pause(700)
    driver.iface.mapCanvas().setExtent(footprints.extent())
    driver.iface.mapCanvas().refresh()
    driver.screenshot("result")

    QgsProject.instance().clear()
    _, footprints = driver.add_layers(scene_file("jordaan", "dsm.tif"), displaced("jordaan", "scatter", 1))
    footprints.setName("footprints")
    driver.run(dock, tmp_path / "jordaan.gpkg")
    driver.press([Qt.Key.Key_Down, *"XAP"])
    driver.screenshot("review")

    QgsProject.instance().clear()
    driver.add_layers(scene_file("banepa", "ortho.tif"), scene_file("banepa", "mapped.gpkg"))
    driver.run(dock, tmp_path / "banepa.gpkg")

    def picture(name: str, sheet: Any) -> None:
        driver.wait_until(sheet.finish_button.isEnabled)
        driver.screenshot(name, sheet, "jpg")

    with driver.answering(partial(picture, "sheet")):
        driver.click(dock.review.spot_check_button)

    def mend_shapes(dialog: Any) -> None:
        driver.click(dialog.ok)

    with driver.answering(mend_shapes):
        driver.choose_from(dock.review.more_button, "Find proposals")
    driver.wait_until(lambda: dock.review.task_bar.task is None, timeout_s=300)
    driver.pause()
    with driver.answering(partial(picture, "shapes")):
        driver.click(dock.review.spot_check_button)
