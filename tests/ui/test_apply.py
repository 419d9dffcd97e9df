"""Applying a review to real layers, however often, and exporting it to the map."""

import pytest
import shapely.wkb

from footprint_aligner import api
from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.io.vector_writer import write_vector
from tests.helpers import house, planted_run, records, saved, table_of
from tests.ui import driver
from tests.ui.driver import click, iface, press


@pytest.fixture(params=[".gpkg", ".shp", ".geojson"])
def suffix(request):
    return request.param


@pytest.fixture
def layer(dock, files, path, suffix):
    """Footprints that lack a hall, with a run that proposes it."""
    table = read_vector(files.footprints)
    lacking = table.column("building").index("hall")
    mapped = path.with_name("mapped" + suffix)
    write_vector(table.subset([row for row in range(len(table.rows)) if row != lacking]), mapped)
    _, layer = driver.add_layers(files.dsm, mapped)
    dock.align.form.widgets.by_name["find_changes"].setChecked(True)
    driver.run(dock, path)
    yield layer
    layer.rollBack()


def decide(panel, keys, *group_ids):
    for group_id in group_ids:
        driver.choose(panel, group_id)
        panel.table.setFocus()
        press(keys)


def apply(panel, prepare=lambda _: None):
    def answer(dialog):
        prepare(dialog)
        driver.screenshot("apply", dialog)
        click(dialog.ok)

    with driver.answering(answer):
        driver.choose_from(panel.export_button, "Apply")
    driver.finish(panel)
    return driver.message()


def places(layer):
    shapes = {
        each["bid"] or 0: shapely.wkb.loads(bytes(each.geometry().asWkb())) for each in layer.getFeatures()
    }
    assert len(shapes) == layer.featureCount()
    return {bid: pytest.approx(shape.bounds, abs=1e-4) for bid, shape in shapes.items()}


def exported(path, **options):
    api.export(path, out=path.with_name("out.gpkg"), **options)
    return {row["bid"] or 0: row["shape"].bounds for row in records(path.with_name("out.gpkg"))}


def new_building(path):
    return next(row["group_id"] for row in records(path, "proposals") if row["change"] == "new")


def test_applying_brings_the_layer_to_the_present_state_however_often(dock, layer, path):
    panel, new, drawn = dock.review, new_building(path), places(layer)
    decide(panel, "A", 1, 2, new)
    assert "added 1 building" in apply(panel)
    assert (exported(path), layer.undoStack().count()) == (places(layer), 1)
    assert "needs no change" in apply(panel)
    assert (exported(path), layer.undoStack().count()) == (places(layer), 1)

    decide(panel, "X", 1)
    assert "Put back" in apply(panel)
    assert layer.commitChanges()
    assert "needs no change" in apply(panel)

    decide(panel, "LL", 2)
    decide(panel, "X", new)
    assert "removed 1 building" in apply(panel)
    assert exported(path) == places(layer)
    layer.undoStack().undo()
    decide(panel, "I", 2)
    apply(panel)
    assert layer.commitChanges()
    assert exported(path) == places(layer)

    decide(panel, "X", 2)
    apply(panel)
    assert exported(path) == places(layer) == {bid: each.expected for bid, each in drawn.items()}


@pytest.mark.parametrize("suffix", [".gpkg"])
def test_what_the_user_has_edited_is_spared(dock, layer, path):
    panel, new = dock.review, new_building(path)
    decide(panel, "A", 1, new)
    apply(panel)
    assert layer.commitChanges(False)
    first = next(row["bid"] for row in records(path) if row["group_id"] == 1)
    for feature in layer.getFeatures(f"bid = {first} OR bid IS NULL"):
        layer.translateFeature(feature.id(), 0.5, 0)
    edited = places(layer)
    decide(panel, "X", 1)
    assert "Spared 2 buildings" in apply(panel)
    assert [places(layer)[bid] for bid in (0, first)] == [edited[bid].expected for bid in (0, first)]


@pytest.mark.parametrize("suffix", [".gpkg"])
def test_the_layer_is_handed_over_unsaved_and_ready_to_save(dock, layer, path):
    source = path.with_name("mapped.gpkg")
    before = records(source)
    iface.setActiveLayer(driver.layer_named("dsm"))
    apply(dock.review, lambda dialog: dialog.also.switch.setChecked(True))
    driver.screenshot("applied")
    assert (driver.is_ticked(layer), iface.activeLayer(), records(source)) == (True, layer, before)
    assert iface.actionSaveActiveLayerEdits().isEnabled()
    iface.actionSaveActiveLayerEdits().trigger()
    assert {row["bid"]: row["shape"].bounds for row in records(source)} == exported(path, accept_above=0.8)


def test_an_overlap_with_a_pending_neighbour_is_named(dock, files, path):
    _, layer = driver.add_layers(
        files.dsm, saved(table_of([house(20, 20), house(50, 20)]), path.with_name("two.gpkg"))
    )
    proposals = [Proposal(Change.NEW, house(60, 24))]
    dock.tabs.setCurrentWidget(dock.review)
    dock.review.open(planted_run(read_vector(path.with_name("two.gpkg")), path, proposals=proposals))
    decide(dock.review, "A", 3)
    assert "now overlap 1 building that stayed. Review the group 2." in apply(dock.review)
    layer.rollBack()


@pytest.mark.parametrize("suffix", [".gpkg"])
def test_a_filtered_layer_takes_moves_but_no_building_that_it_might_hide(dock, layer, path):
    layer.setSubsetString("bid > 0")
    decide(dock.review, "A", 1)
    assert "Moved" in apply(dock.review)
    decide(dock.review, "A", new_building(path))
    assert "Clear the filter" in apply(dock.review)
    assert layer.undoStack().count() == 1


@pytest.mark.parametrize("suffix", [".gpkg", ".shp"])
def test_an_export_goes_on_the_map_once(panel, path, suffix):
    out = path.with_name("aligned" + suffix)

    def export(dialog):
        driver.type_into(dialog.file.lineEdit(), out)
        dialog.also.switch.setChecked(True)
        driver.screenshot("export", dialog)
        click(dialog.ok)

    for answers in ([export], [export, driver.YES]):
        driver.choose(panel, 1)
        with driver.answering(*answers):
            driver.choose_from(panel.export_button, "To a file")
        driver.finish(panel)
    driver.screenshot("exported")
    assert exported(path, accept_above=0.8) == places(driver.layer_named("aligned"))
    assert iface.mapCanvas().layers()[0].name() == "aligned"
    assert not panel.session.map.overlay.covers
    assert not list(path.parent.glob(".draft*"))
