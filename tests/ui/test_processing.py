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
    QgsProject,
    QgsSettings,
)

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
    done = subprocess.run(["/usr/bin/python3", "-c", script], cwd=plugins, capture_output=True, text=True)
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
