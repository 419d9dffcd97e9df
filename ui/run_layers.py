"""A run's layers in the project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject, QgsVectorLayer

from ..core.run import layout
from . import styles
from .common import ROLE_PROPERTY, tr
from .layers.facts import file_of

ARROWS_FROM_SCALE = 5000  # on smaller scales an arrow's head hides its building


def add_run(project: QgsProject, path: Path) -> None:
    remove_run(project, path)
    group = project.layerTreeRoot().insertGroup(0, path.stem)
    for name in (layout.SHIFTS, layout.PROPOSALS, layout.BUILDINGS, layout.ORIGINALS, layout.GROUPS):
        layer = _layer(path, name)
        if layer.featureCount() or name not in (layout.PROPOSALS, layout.GROUPS):
            project.addMapLayer(layer, False)
            group.addLayer(layer)


def add_proposals(project: QgsProject, path: Path) -> None:
    """For a run that has only now got some. They go just above its buildings."""
    if node := project.layerTreeRoot().findLayer(layers_of(project, path)[layout.BUILDINGS]):
        layer = project.addMapLayer(_layer(path, layout.PROPOSALS), False)
        node.parent().insertLayer(node.parent().children().index(node), layer)


def _layer(path: Path, name: str) -> QgsVectorLayer:
    title, renderer = {
        layout.SHIFTS: (tr("Shifts"), styles.shifts),
        layout.PROPOSALS: (tr("Changes of shape"), styles.proposals),
        layout.BUILDINGS: (tr("Proposed footprints"), styles.buildings),
        layout.ORIGINALS: (tr("Original footprints"), styles.originals),
        layout.GROUPS: (tr("Groups"), styles.groups),
    }[name]
    layer = QgsVectorLayer(f"{path}|layername={name}", title, "ogr")
    layer.setRenderer(renderer())
    layer.setCustomProperty(ROLE_PROPERTY, name)
    layer.setReadOnly(True)  # an edit to one layer would put it out of step with the others
    if name == layout.SHIFTS:
        layer.setScaleBasedVisibility(True)
        layer.setMinimumScale(ARROWS_FROM_SCALE)
    return layer


def layers_of(project: QgsProject, path: Path) -> dict[str, QgsVectorLayer]:
    """By their names in the run."""
    ours = [layer for layer in project.mapLayers().values() if layer.customProperty(ROLE_PROPERTY)]
    return {
        layer.customProperty(ROLE_PROPERTY): layer
        for layer in ours
        if Path(file_of(layer)).resolve() == path.resolve()
    }


def runs_in(project: QgsProject) -> list[Path]:
    """From the top of the layer tree down, whether we added them or the user did."""
    layers = (node.layer() for node in project.layerTreeRoot().findLayers())
    vectors = [layer for layer in layers if isinstance(layer, QgsVectorLayer) and layer.isValid()]
    paths = (Path(file_of(each)).resolve() for each in vectors if _is_of_a_run(each))
    return list(dict.fromkeys(paths))


def _is_of_a_run(layer: QgsVectorLayer) -> bool:
    is_marked = layer.customProperty(ROLE_PROPERTY) or layer.fields().names()[:1] == [layout.BUILDING_KEY]
    return bool(is_marked) and file_of(layer).lower().endswith(".gpkg")


def visible_runs(project: QgsProject) -> list[Path]:
    """Of those that we added."""
    layers = (node.layer() for node in project.layerTreeRoot().findLayers() if node.isVisible())
    ours = (each for each in layers if each is not None and each.customProperty(ROLE_PROPERTY))
    return list(dict.fromkeys(Path(file_of(each)).resolve() for each in ours))


def show_alone(project: QgsProject, path: Path) -> None:
    """Tick this run and untick the others. Where a run has a group to itself, its layers keep their ticks."""
    root = project.layerTreeRoot()
    for other in set(visible_runs(project)) - {path}:
        nodes = [node for layer in layers_of(project, other).values() if (node := root.findLayer(layer))]
        for node in nodes:
            has_own_group = node.parent() is not root and len(node.parent().findLayers()) == len(nodes)
            (node.parent() if has_own_group else node).setItemVisibilityChecked(False)
    if node := root.findLayer(layers_of(project, path)[layout.BUILDINGS]):
        node.setItemVisibilityCheckedParentRecursive(True)


def remove_run(project: QgsProject, path: Path) -> None:
    """With the group that holds its layers."""
    for layer in layers_of(project, path).values():
        node = project.layerTreeRoot().findLayer(layer.id())
        group = node.parent() if node else None
        project.removeMapLayer(layer.id())
        if group is not None and group.parent() is not None and not group.children():
            group.parent().removeChildNode(group)
