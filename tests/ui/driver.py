"""Using QGIS as a person does."""

import os
import time
from contextlib import contextmanager
from pathlib import Path

import qgis.utils
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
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
def answering(answer):
    """Call `answer` with the modal dialog that the block opens. Yields the list of its results."""
    results, timer = [], QTimer()

    def look():
        if dialog := QApplication.activeModalWidget():
            timer.stop()
            try:
                results.append(answer(dialog))
            finally:
                if dialog.isVisible():
                    dialog.reject()

    timer.timeout.connect(look)
    timer.start(20)
    yield results
    timer.stop()
    assert results, "no dialog appeared"


def pressing(button):
    """An answer that presses one of a message box's standard buttons, and gives its text."""

    def answer(box):
        text = box.text()
        click(box.button(button))
        return text

    return answer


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
    wait_until(lambda: dock.align.task_bar.task is None)
    return message()


def message():
    item = iface.messageBar().currentItem()
    return item.text() if item else ""


def layer_named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def screenshot(name, widget=None):
    """Saved only where FOOTPRINT_ALIGNER_SCREENSHOTS names a folder."""
    if folder := os.environ.get("FOOTPRINT_ALIGNER_SCREENSHOTS"):
        pause(800)
        wait_until(lambda: not iface.mapCanvas().isDrawing())
        Path(folder).mkdir(parents=True, exist_ok=True)
        (widget or iface.mainWindow()).grab().save(f"{folder}/{name}.png")


def press(keys):
    """Type into whatever has the focus."""
    for key in keys:
        QTest.keyClick(QApplication.focusWidget(), key.lower() if isinstance(key, str) else key)
        pause(5)


def choose_from(button, text):
    (action,) = [each for each in button.menu().actions() if each.text().startswith(text)]
    action.trigger()


def on_map(x, y):
    """The canvas position of a point in the map's CRS."""
    pixel = iface.mapCanvas().getCoordinateTransform().transform(x, y)
    return QPoint(round(pixel.x()), round(pixel.y()))


def drag(start, end, modifier=Qt.KeyboardModifier.NoModifier):
    viewport, left = iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton
    QTest.mousePress(viewport, left, modifier, start)
    QApplication.sendEvent(
        viewport, QMouseEvent(QEvent.Type.MouseMove, QPointF(end), Qt.MouseButton.NoButton, left, modifier)
    )
    QTest.mouseRelease(viewport, left, modifier, end)
