"""Using QGIS as a person does."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import qgis.utils
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QImage, QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox
from qgis.utils import iface

NAME = "footprint_aligner"


def pause(milliseconds=20):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition, timeout_s=30):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        pause()


def click(widget, position=None):
    assert widget.isVisible()
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=position or widget.rect().center())


def type_into(line_edit, text):
    line_edit.selectAll()
    QTest.keyClicks(line_edit, str(text))
    QTest.keyClick(line_edit, Qt.Key.Key_Tab)


@contextmanager
def answering(*answers):
    """Call each answer with the next modal dialog that the block opens. Yields the list of their results."""
    results, timer = [], QTimer()

    def look():
        if dialog := QApplication.activeModalWidget():
            timer.stop()
            try:
                results.append(answers[len(results)](dialog))
            finally:
                if dialog.isVisible():
                    dialog.reject()
                if len(results) < len(answers):
                    timer.start(20)

    timer.timeout.connect(look)
    timer.start(20)
    yield results
    timer.stop()
    assert len(results) == len(answers), "a dialog did not appear"
    iface.mainWindow().activateWindow()  # no window manager does it here
    pause()


def pressing(button):
    """An answer that presses one of a message box's standard buttons, and gives its text."""

    def answer(box):
        text = box.text()
        click(box.button(button))
        return text

    return answer


YES = pressing(QMessageBox.StandardButton.Yes)
NO = pressing(QMessageBox.StandardButton.No)


def close_plugin():
    """As at the end of a session. The modules stay, so that tests and plugin share their classes."""
    qgis.utils.plugins[NAME].unload()
    pause()


def open_plugin():
    plugin = qgis.utils.plugins[NAME]
    if plugin.action is None:
        plugin.initGui()
    pause()
    click(iface.pluginToolBar().widgetForAction(plugin.action))
    pause()
    return plugin.dock


def add_layers(dsm, footprints):
    layers = QgsRasterLayer(str(dsm), Path(dsm).stem), QgsVectorLayer(str(footprints), Path(footprints).stem)
    for layer in layers:
        QgsProject.instance().addMapLayer(layer)
        pause()
    iface.zoomFull()
    return layers


def run(dock, out=None):
    dock.tabs.setCurrentWidget(dock.align)
    if out:
        type_into(dock.align.form.output.lineEdit(), out)
    click(dock.align.run_button)
    finish(dock.align)
    return message()


def message():
    notice = qgis.utils.plugins[NAME].dock.notice
    return notice.label.text() if notice.isVisible() else ""


def settle():
    """Until the map and the review have drawn all that they were asked to."""
    dock = qgis.utils.plugins[NAME].dock
    session = dock and dock.review.session
    pause(60)
    wait_until(lambda: not iface.mapCanvas().isDrawing() and not (session and session.map.background.is_busy))
    pause()


def finish(panel):
    """Its task, and any that follows on it."""
    wait_until(lambda: panel.task_bar.task is None)
    pause()


def layer_named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def screenshot(name, widget=None, suffix="png"):
    """Saved only where FOOTPRINT_ALIGNER_SCREENSHOTS names a folder."""
    if folder := os.environ.get("FOOTPRINT_ALIGNER_SCREENSHOTS"):
        pause(300)
        settle()
        Path(folder).mkdir(parents=True, exist_ok=True)
        (widget or iface.mainWindow()).grab().save(f"{folder}/{name}.{suffix}")


def press(keys, modifier=Qt.KeyboardModifier.NoModifier):
    """Type into whatever has the focus."""
    for key in keys:
        QTest.keyClick(QApplication.focusWidget(), key.lower() if isinstance(key, str) else key, modifier)
        pause(5)


def choose(panel, *group_ids):
    panel.table.select(group_ids)
    settle()


def click_building(row):
    click(iface.mapCanvas().viewport(), on_map(*row["shape"].centroid.coords[0]))


def click_layer(name):
    """In the Layers panel."""
    view = iface.layerTreeView()
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_named(name))
    index = view.proxyModel().mapFromSource(view.layerTreeModel().node2index(node))
    view.scrollTo(index)
    click(view.viewport(), view.visualRect(index).center())
    view.setFocus()  # a simulated click leaves the focus where it was


def is_ticked(layer):
    return QgsProject.instance().layerTreeRoot().findLayer(layer).isVisible()


def map_pixels():
    settle()
    return pixels_of(iface.mapCanvas().viewport().grab())


def pixels_of(pixmap):
    """(row, column, 3): red, green and blue."""
    image = pixmap.toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    pixels = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return pixels.reshape(image.height(), -1, 4)[..., :3].astype(int)


def reopen(folder):
    """Save the project, and open it again."""
    assert QgsProject.instance().write(str(folder / "project.qgz"))
    iface.newProject(False)
    assert iface.addProject(str(folder / "project.qgz"))
    settle()


def choose_from(button, text):
    (action,) = [each for each in button.menu().actions() if each.text().startswith(text)]
    action.trigger()


def on_map(x, y):
    """The canvas position of a point in the map's CRS."""
    pixel = iface.mapCanvas().getCoordinateTransform().transform(x, y)
    return QPoint(round(pixel.x()), round(pixel.y()))


def hold_and_move(points, modifier=Qt.KeyboardModifier.NoModifier):
    """On the map, from the first point through the others."""
    viewport, left = iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton
    QTest.mousePress(viewport, left, modifier, points[0])
    for point in points[1:]:
        move = QMouseEvent(QEvent.Type.MouseMove, QPointF(point), Qt.MouseButton.NoButton, left, modifier)
        QApplication.sendEvent(viewport, move)


def release(point, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.mouseRelease(iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, modifier, point)


def drag(*points, modifier=Qt.KeyboardModifier.NoModifier):
    hold_and_move(points, modifier)
    release(points[-1], modifier)


@contextmanager
def holding(key):
    QTest.keyPress(QApplication.focusWidget(), key)
    pause()
    yield
    QTest.keyRelease(QApplication.focusWidget(), key)
    pause()
