"""The plugin's name, icon, translations and folders."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

TITLE = "Footprint Aligner"
PLUGIN_ID = "footprintaligner"
ROLE_PROPERTY = f"{PLUGIN_ID}/layer"  # marks a run's layers in a project, with each one's name in the run
MODELS_PROPERTY = f"{PLUGIN_ID}/models"  # marks a layer of our 3D models
PROBABILITY_PROPERTY = f"{PLUGIN_ID}/probability"
GROUND_PROPERTY = f"{PLUGIN_ID}/ground"  # of a gridded point cloud: the file of its terrain, if any
PLUGIN_FOLDER = Path(__file__).parents[1]


def tr(text: str) -> str:
    return QCoreApplication.translate("FootprintAligner", text)


def icon() -> QIcon:
    return QIcon(str(PLUGIN_FOLDER / "resources" / "icon.svg"))


def profile_folder(name: str) -> Path:
    """A folder of ours in the user's profile. Unlike a temporary one, it outlives QGIS."""
    folder = Path(QgsApplication.qgisSettingsDirPath()) / "footprint_aligner" / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder
