"""What the further QGIS processes of `test_restart.py` and of the benchmark do."""

import os
import random
from pathlib import Path

from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.ui import driver
from tests.ui.driver import click, iface
from tests.ui.killing import digest, write_log

FOLDER = Path(os.environ["RESTART_FOLDER"])
KEYS = [
    *"AAXXPLLIJKQEUUY",
    "2A",
    "NA",
    "BA",
    [Qt.Key.Key_Down],
    [Qt.Key.Key_Up],
    ["C", "n", Qt.Key.Key_Return],
]


def test_start_a_project(dock):
    files = write_town(simulate_town(plots=6), FOLDER / "town")
    driver.add_layers(files.dsm, files.footprints)
    driver.run(dock, FOLDER / "run.gpkg")
    assert QgsProject.instance().write(str(FOLDER / "project.qgz"))
    QgsSettings().sync()


def resumed(plugin):
    iface.addProject(str(FOLDER / "project.qgz"))
    driver.settle()
    panel = plugin.dock.review
    assert panel.isVisible()
    state = panel.session.review.state
    write_log(
        FOLDER, process=os.getpid(), state=digest(state), undone=digest(state, -1), redone=digest(state, 1)
    )
    return panel


def test_review_until_killed(plugin):
    panel = resumed(plugin)
    panel.filter.setCurrentText("All groups")
    rng = random.Random(os.environ["RESTART_SEED"])
    for _ in range(1000):
        if panel.session.group_id is None:
            panel.table.select([rng.choice(panel.table.rows.ids)])
        for key in rng.choice(KEYS):
            write_log(FOLDER, key=str(key))
            QTest.keyClick(QApplication.focusWidget(), key.lower() if isinstance(key, str) else key)
            write_log(FOLDER, state=digest(panel.session.review.state))
            driver.pause(5)


def test_resume_and_export(plugin):
    panel = resumed(plugin)

    def export(dialog):
        driver.type_into(dialog.file.lineEdit(), FOLDER / "aligned.gpkg")
        click(dialog.ok)

    with driver.answering(export):
        driver.choose_from(panel.export_button, "To a file")
    driver.finish(panel)
    assert "Wrote aligned.gpkg" in driver.message()
