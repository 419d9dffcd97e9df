"""Runs in a project: several at once, made again, saved and reopened."""

import pytest
from qgis.core import QgsProject

from footprint_aligner.ui.run_layers import layers_of, visible_runs
from tests.helpers import records, stored
from tests.ui import driver
from tests.ui.driver import click, iface, press

PROJECT = QgsProject.instance()


@pytest.fixture
def second(dock, panel, path):
    driver.run(dock, path.with_name("second.gpkg"))
    return path.with_name("second.gpkg")


def pick_run(panel, name):
    panel.runs.setCurrentText(name)
    panel.runs.activated.emit(panel.runs.currentIndex())
    driver.pause()


def test_the_table_and_the_map_show_the_same_run(panel, path, second):
    assert (panel.session.path, visible_runs(PROJECT)) == (second, [second])
    pick_run(panel, "run")
    assert (panel.session.path, visible_runs(PROJECT)) == (path, [path])
    PROJECT.layerTreeRoot().findGroup("second").setItemVisibilityChecked(True)
    driver.pause()
    assert (panel.session.path, panel.runs.currentText(), visible_runs(PROJECT)) == (
        second,
        "second",
        [second],
    )


@pytest.mark.parametrize("is_restarted", [False, True])
def test_a_reopened_project_goes_on_where_it_was(dock, plugin, panel, path, second, tmp_path, is_restarted):
    dock.align.form.widgets.by_name["find_changes"].setChecked(True)
    driver.layer_named("footprints").setSubsetString("building != 'hall'")
    driver.run(dock, path.with_name("third.gpkg"))
    assert driver.layer_named("Changes of shape")
    pick_run(panel, "run")
    assert PROJECT.write(str(tmp_path / "project.qgz"))
    iface.newProject(False)
    if is_restarted:
        driver.close_plugin()
        plugin.initGui()
    iface.addProject(str(tmp_path / "project.qgz"))
    driver.settle()
    dock = plugin.dock
    assert (dock.review.session.path, visible_runs(PROJECT)) == (path, [path])
    assert (dock.align.form.footprints.currentText(), dock.align.form.footprints.count()) == ("footprints", 1)
    assert dock.align.form.dsm.currentText() == "dsm"
    assert dock.model.footprints.currentLayer() == layers_of(PROJECT, path)["buildings"]
    assert dock.model.footprints.findText("Changes of shape") < 0
    assert dock.align.form.output.filePath() == str(path.with_name("third.gpkg"))


def test_a_project_of_an_earlier_release_takes_its_layers_from_its_run(plugin, panel, files, path, tmp_path):
    driver.add_layers(files.dsm, files.truth)[1].setName("a layer that sorts first")
    driver.close_plugin()
    for scope in ("align", "models", "review"):
        PROJECT.removeEntry("footprintaligner", scope)
    plugin.initGui()
    driver.reopen(tmp_path)
    assert plugin.dock.align.form.footprints.currentText() == "footprints"
    assert plugin.dock.model.footprints.currentText() == "Proposed footprints"


def test_no_output_path_reaches_the_next_project(dock, panel, tmp_path):
    driver.type_into(dock.model.output.lineEdit(), tmp_path / "models.gpkg")
    iface.newProject(False)
    assert (dock.align.form.output.filePath(), dock.model.output.filePath()) == ("", "")
    driver.close_plugin()
    assert driver.open_plugin().align.form.output.filePath() == ""


@pytest.mark.parametrize("chosen", [[], [1]])
def test_saving_while_flipped_or_hidden_hides_nothing(panel, path, tmp_path, chosen):
    driver.choose(panel, *chosen)
    press("F")
    with driver.holding("h"):
        assert [each.name() for each in iface.mapCanvas().layers()] == ["dsm"]
        assert PROJECT.write(str(tmp_path / "project.qgz"))
    iface.addProject(str(tmp_path / "project.qgz"))
    driver.choose(panel)
    ours = layers_of(PROJECT, path).values()
    assert [driver.is_ticked(each) and each in iface.mapCanvas().layers() for each in ours] == [True] * 4


@pytest.mark.parametrize("tab", ["align", "model"])
def test_cancelling_leaves_the_earlier_result_on_the_map(dock, panel, path, tab):
    part = getattr(dock, tab)
    button = dock.align.run_button if tab == "align" else dock.model.build_button
    dock.tabs.setCurrentWidget(part)
    if tab == "model":
        driver.type_into(part.output.lineEdit(), path.with_name("models.gpkg"))
        click(button)
        driver.finish(part)
    layers, files = set(PROJECT.mapLayers()), {each: each.read_bytes() for each in path.parent.glob("*.gpkg")}
    with driver.answering(*[driver.YES] * (tab == "model")):
        click(button)
        click(part.task_bar.cancel_button)
    driver.finish(part)
    assert "Cancelled" in driver.message()
    assert (set(PROJECT.mapLayers()), panel.session.path) == (layers, path)
    assert {each: each.read_bytes() for each in files} == files
    assert not list(path.parent.glob(".draft*"))


@pytest.mark.parametrize("replaces", [False, True])
@pytest.mark.parametrize("carries", [False, True])
def test_a_new_run_offers_to_carry_the_decisions_over(dock, panel, path, replaces, carries):
    driver.choose(panel, 1)
    press("LLL")
    driver.choose(panel, 2)
    press("X")
    adjusted = stored(path, 1)["shape"]
    out = path if replaces else path.with_name("second.gpkg")
    dock.align.form.widgets.by_name["max_shift_m"].setValue(12)
    with driver.answering(*[driver.YES] * replaces, driver.YES if carries else driver.NO) as asked:
        driver.run(dock, out)
    decided = sum(row["group_id"] in (1, 2) for row in records(out))
    assert f"“run” has your decisions on {decided} buildings" in asked[-1]
    assert (panel.session.path, panel.isEnabled()) == (out, True)
    assert panel.counts.text() == ("7 of 9 groups left" if carries else "9 of 9 groups left")
    assert (stored(out, 1)["shape"].hausdorff_distance(adjusted) < 0.01) == carries


def test_a_reviewed_run_is_not_replaced_unasked(dock, panel, path):
    driver.choose(panel, 1)
    press("A")
    with driver.answering(driver.NO) as asked:
        driver.run(dock)
    assert "review decisions" in asked[0]
    assert stored(path, 1)["status"] == "accepted"


def test_a_review_begun_during_a_new_run_is_not_lost(dock, panel, path):
    dock.tabs.setCurrentWidget(dock.align)
    click(dock.align.run_button)
    panel.do(lambda session: session.review.accept([1]))
    with driver.answering(driver.NO, driver.NO):
        driver.finish(dock.align)
    assert (stored(path, 1)["status"], panel.session.path.name) == ("accepted", "run_2.gpkg")
