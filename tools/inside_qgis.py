"""What `desktop.py` has QGIS run once it is up."""

import faulthandler
import json
import os
import sys
import traceback

import pyplugin_installer
import qgis.utils
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QDockWidget

JOB = json.loads(os.environ["FOOTPRINT_ALIGNER_JOB"])


def install() -> None:
    qgis.utils.iface.mainWindow().findChild(QDockWidget, "Browser").hide()
    if JOB["zip"]:
        pyplugin_installer.instance().installFromZipFile(JOB["zip"])


def show_sample() -> None:
    install()
    plugin = qgis.utils.plugins["footprint_aligner"]
    plugin.action.trigger()
    plugin.dock.align.sample_button.click()


def run_tests() -> None:
    code = 1
    try:
        faulthandler.enable()
        sys.modules["rasterio"] = None  # type: ignore[assignment]  # as in QGIS for Windows
        install()
        sys.path.append(JOB["packages"])
        import pytest

        os.chdir(JOB["root"])
        code = pytest.main(["-p", "no:cacheprovider", *JOB["pytest"]])
    except BaseException:
        traceback.print_exc()
    sys.stdout.flush()
    os._exit(code)


QTimer.singleShot(0, show_sample if JOB["pytest"] is None else run_tests)
