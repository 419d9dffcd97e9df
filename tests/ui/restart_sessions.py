"""What the two QGIS processes of `test_restart.py` do."""

import os
import signal
from pathlib import Path

from qgis.core import QgsProject, QgsSettings

from footprint_aligner.core.sample.town import simulate_town, write_town
from tests.helpers import records
from tests.ui import driver
from tests.ui.driver import click, iface, press

FOLDER = Path(os.environ["RESTART_FOLDER"])


def test_review_until_killed(dock):
    files = write_town(simulate_town(plots=3), FOLDER / "town")
    driver.add_layers(files.dsm, files.footprints)
    driver.run(dock, FOLDER / "run.gpkg")
    assert QgsProject.instance().write(str(FOLDER / "project.qgz"))
    QgsSettings().sync()
    click(
        iface.mapCanvas().viewport(),
        driver.on_map(*records(FOLDER / "run.gpkg")[0]["shape"].centroid.coords[0]),
    )
    press("LA" + "X" + "XU" + "AAX")
    os.kill(os.getpid(), signal.SIGKILL)


def test_resume_and_export(plugin):
    iface.addProject(str(FOLDER / "project.qgz"))
    driver.pause(200)
    panel = plugin.dock.review
    assert (panel.isVisible(), panel.counts.text(), panel.session.state.status) == (
        True,
        "4 of 9 groups left",
        "pending",
    )
    press("UA")  # the undo history came through too
    assert panel.session.review.counts() == {"accepted": 3, "adjusted": 1, "rejected": 1, "pending": 4}

    def export(dialog):
        driver.type_into(dialog.file.lineEdit(), FOLDER / "aligned.gpkg")
        driver.screenshot("export", dialog)
        click(dialog.ok)

    with driver.answering(export):
        driver.choose_from(panel.export_button, "To a file")
    driver.wait_until(lambda: panel.task_bar.task is None)
    assert "pending" in driver.message()
