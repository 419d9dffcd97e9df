import inspect
import json
import os
import shutil
import subprocess
from pathlib import Path

import processing
import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterNumber,
    QgsProject,
    QgsProperty,
    QgsSettings,
)

from footprint_aligner.core.run.file import RunFile
from tests.helpers import records
from tests.ui import driver

REGISTER = "footprintaligner:register"


@pytest.fixture
def inputs(dock, town_files):
    return {"FOOTPRINTS": str(town_files.footprints), "DSM": str(town_files.dsm)}


def test_the_toolbox_loads_the_styled_group(inputs, tmp_path):
    driver.add_layers(inputs["DSM"], inputs["FOOTPRINTS"])
    dialog = processing.createAlgorithmDialog(REGISTER, {"DSM": driver.layer_named("dsm").id()})
    dialog.show()
    driver.screenshot("toolbox", dialog)
    driver.click(dialog.runButton())
    driver.wait_until(dialog.wasExecuted)
    dialog.close()
    assert len(QgsProject.instance().mapLayers()) == 6
    assert driver.layer_named("Proposed footprints").renderer().type() == "categorizedSymbol"


def test_a_model_passes_the_buildings_on(inputs, town, tmp_path):
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    first, second = (
        QgsProcessingModelChildAlgorithm(REGISTER),
        QgsProcessingModelChildAlgorithm("native:centroids"),
    )
    first.setChildId("first")
    for name, value in inputs.items():
        first.addParameterSources(name, [source.fromStaticValue(value)])
    second.setChildId("second")
    second.addParameterSources("INPUT", [source.fromChildOutput("first", "OUTPUT")])
    output = QgsProcessingModelOutput("points")
    output.setChildId("second")
    output.setChildOutputName("OUTPUT")
    second.setModelOutputs({"points": output})
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(second)
    model.updateDestinationParameters()
    (destination,) = model.destinationParameterDefinitions()
    points = processing.run(model, {destination.name(): "memory:"})[destination.name()]
    assert [point["shift_m"] > 2 for point in points.getFeatures()] == [True] * len(town.truth.rows)


@pytest.mark.parametrize(
    ("given", "stored_m"),
    [(None, 10), (12, 12), (12.25, 12.25), ("12", 12), (QgsProperty.fromExpression("6 * 2"), 12)],
)
def test_the_maximum_shift_takes_a_number(inputs, path, given, stored_m):
    processing.run(REGISTER, {**inputs, "MAX_SHIFT": given, "OUTPUT": str(path)})
    settings = RunFile(path).info["settings"]
    assert settings["max_shift_m"] == stored_m
    assert "is_shift_automatic" not in settings


def test_the_maximum_shift_takes_auto_and_no_other_word(inputs, path):
    processing.run(REGISTER, {**inputs, "MAX_SHIFT": "auto", "OUTPUT": str(path)})
    assert RunFile(path).info["settings"]["is_shift_automatic"] is True
    with pytest.raises(QgsProcessingException, match="to 100 m, or auto"):
        processing.run(REGISTER, {**inputs, "MAX_SHIFT": "far", "OUTPUT": str(path)})


@pytest.mark.parametrize("is_input", [False, True])
def test_a_saved_model_passes_a_number_as_the_maximum_shift(inputs, path, tmp_path, is_input):
    source = QgsProcessingModelChildParameterSource
    model = QgsProcessingModelAlgorithm()
    number = QgsProcessingParameterNumber("limit", type=QgsProcessingParameterNumber.Double)
    model.addModelParameter(number, QgsProcessingModelParameter("limit"))
    child = QgsProcessingModelChildAlgorithm(REGISTER)
    child.setChildId("first")
    for name, value in inputs.items():
        child.addParameterSources(name, [source.fromStaticValue(value)])
    limit = source.fromModelParameter("limit") if is_input else source.fromStaticValue(12.5)
    child.addParameterSources("MAX_SHIFT", [limit])
    output = QgsProcessingModelOutput("run")
    output.setChildId("first")
    output.setChildOutputName("OUTPUT")
    child.setModelOutputs({"run": output})
    model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile(str(tmp_path / "saved.model3"))
    saved = QgsProcessingModelAlgorithm()
    saved.fromFile(str(tmp_path / "saved.model3"))
    assert not any("MAX_SHIFT" in issue for issue in saved.validate()[1])
    (destination,) = saved.destinationParameterDefinitions()
    processing.run(saved, {"limit": 12.5, destination.name(): str(path)})
    assert RunFile(path).info["settings"]["max_shift_m"] == 12.5


def test_bad_input_is_a_processing_error(inputs, town_files):
    with pytest.raises(QgsProcessingException, match="is also an input"):
        processing.run(REGISTER, {**inputs, "OUTPUT": str(town_files.footprints)})


def test_qgis_process(inputs, tmp_path):
    QgsSettings().sync()
    program = shutil.which("qgis_process.bin") or "qgis_process"  # Debian 12's wrapper is broken
    home = os.path.dirname(os.path.dirname(QgsApplication.qgisSettingsDirPath().rstrip("/")))  # noqa: PTH120
    values = {**inputs, "METHOD": "published", "MAX_SHIFT": 9, "OUTPUT": tmp_path / "run.gpkg"}
    command = [
        program,
        "run",
        REGISTER,
        "--json",
        "--",
        *(f"{name}={value}" for name, value in values.items()),
    ]
    env = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": home, "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert "in 4 groups" in json.loads(done.stdout)["results"]["SUMMARY"]
    assert len(records(tmp_path / "run.gpkg", "groups")) == 4


def test_starting_imports_none_of_the_methods(plugin):
    script = (
        "import sys, qgis.core\n"
        "app = qgis.core.QgsApplication([], False)\n"
        "import footprint_aligner\n"
        "plugin = footprint_aligner.classFactory(None)\n"
        "plugin.initProcessing()\n"
        "print(app.processingRegistry().algorithmById('footprintaligner:model').name(), *sys.modules)"
    )
    plugins = Path(inspect.getfile(type(plugin))).parents[1]
    done = subprocess.run(["python3", "-c", script], cwd=plugins, capture_output=True, text=True)
    assert done.stdout.startswith("model"), done.stderr
    assert not {"scipy", "footprint_aligner.core.rasters"} & set(done.stdout.split())


def test_export_takes_the_run_that_register_wrote(inputs, town, tmp_path):
    run = processing.run(REGISTER, {**inputs, "OUTPUT": str(tmp_path / "run.gpkg")})["OUTPUT"]
    values, count = {"RUN": run, "OUTPUT": str(tmp_path / "aligned.fgb")}, len(town.truth.rows)
    assert f"{count} pending" in processing.run("footprintaligner:export", values)["SUMMARY"]
    assert (
        f"Moved {count} of"
        in processing.run("footprintaligner:export", {**values, "ACCEPT_ABOVE": 0})["SUMMARY"]
    )
    assert len(records(tmp_path / "aligned.fgb")) == count
