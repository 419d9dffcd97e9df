"""These tests run inside the real QGIS desktop, on the plugin as installed from its zip."""

import sys

import pytest
import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsSettings

from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.ui import driver


@pytest.fixture(autouse=True)
def fresh_qgis(monkeypatch):
    """An empty project, and a failure for any exception that reaches QGIS."""
    escaped = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: escaped.append(error))
    driver.iface.mainWindow().setGeometry(0, 0, 1366, 768)
    driver.iface.mainWindow().activateWindow()
    yield
    QgsProject.instance().clear()
    driver.wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    driver.iface.messageBar().clearWidgets()
    if escaped:
        raise escaped[0]


@pytest.fixture
def dock():
    """A newly opened dock with default settings."""
    driver.close_plugin()
    QgsSettings().remove("footprintaligner")
    return driver.open_plugin()


@pytest.fixture
def plugin():
    return qgis.utils.plugins["footprint_aligner"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.gpkg"


@pytest.fixture(scope="session")
def nine_blocks():
    return simulate_town(plots=3)


@pytest.fixture
def files(nine_blocks, tmp_path):
    return write_town(nine_blocks, tmp_path / "town")


@pytest.fixture
def panel(dock, files, path):
    """The review of a run on a simulated town, with all its nine groups listed."""
    driver.add_layers(files.dsm, files.footprints)
    driver.run(dock, path)
    dock.review.filter.setCurrentText("All groups")
    return dock.review
