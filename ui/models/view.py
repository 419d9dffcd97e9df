"""Opening QGIS's 3D view on the models. Older versions give Python no way to it but its menu and buttons."""

from __future__ import annotations

from importlib import import_module

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtWidgets import QAction, QApplication, QToolButton, QWidget
from qgis.utils import iface

from ...core.errors import AlignerError
from ..common import tr
from .layer import model_layers

ROOM = 1.5  # the 3D view starts closer than the map that it copies
TILT_DEG = 55  # from straight down, at a degree for each click
VIEW_CLASSES = ("Qgs3DMapCanvasDockWidget", "Qgs3DMapCanvasWidget")  # before 3.24, and since


def open_3d_view() -> None:
    """On the topmost models."""
    action = iface.mainWindow().findChild(QAction, "mActionNew3DMapCanvas")
    if action is None or not action.isEnabled():
        raise AlignerError(
            tr("This QGIS has no 3D view. Build the models as glTF, and open that in a viewer.")
        )
    project = QgsProject.instance()
    root = project.layerTreeRoot()
    layers = model_layers(project)
    layer = next((each for each in root.layerOrder() if each in layers), layers[0])
    if project.crs().isGeographic() or not project.crs().isValid():
        text = tr("QGIS's 3D view needs a projected CRS. Set the project's to {}.")
        raise AlignerError(text.format(layer.crs().userFriendlyIdentifier()))
    if node := root.findLayer(layer):
        node.setItemVisibilityCheckedParentRecursive(True)
    canvas = iface.mapCanvas()
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
    canvas.zoomByFactor(ROOM)
    before = views()
    action.trigger()
    for view in views() - before:
        _enlarge(view.window())
        _tilt(view)


def _tilt(view: QWidget) -> None:
    if hasattr(iface, "mapCanvases3D"):
        import_module("qgis._3d")  # which gives Python the canvas's class
        camera = iface.mapCanvases3D()[-1].cameraController()
        camera.setLookingAtPoint(camera.lookingAtPoint(), camera.distance(), TILT_DEG, 0)
        return
    for button in view.findChildren(QToolButton):
        if button.toolTip() == QCoreApplication.translate("Qgs3DNavigationWidget", "Tilt Down"):
            for _ in range(TILT_DEG):
                button.click()


def views() -> set[QWidget]:
    return {each for each in QApplication.allWidgets() if each.metaObject().className() in VIEW_CLASSES}


def _enlarge(window: QWidget) -> None:
    """A new view floats in a corner, too small to show anything."""
    main = iface.mainWindow()
    if window is not main:
        margin = main.height() // 10
        window.setGeometry(main.geometry().adjusted(2 * margin, margin, -2 * margin, -margin))
