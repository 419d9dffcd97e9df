"""What the review shows, judged by the pixels on the screen."""

import re

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsMapLayerStyle, QgsProject
from qgis.PyQt.QtCore import QLocale, QPointF

from tests.helpers import records, reprojected
from tests.ui import driver
from tests.ui.driver import click, iface, on_map, press


def cyan(pixels):
    return (pixels[..., 2] - pixels[..., 0] > 130) & (pixels[..., 1] > 150)


def orange(pixels):
    return (pixels[..., 0] - pixels[..., 2] > 130) & (pixels[..., 1] < 150)


def at(pixels, x, y):
    point = on_map(x, y)
    return pixels[point.y(), point.x()]


def style_of(layer):
    style = QgsMapLayerStyle()
    style.readFromLayer(layer)
    return style.xmlData()


@pytest.fixture
def hall(panel, path):
    row = next(row for row in records(path) if row["building"] == "hall")
    driver.choose(panel, row["group_id"])
    return row["shape"]


def test_a_chosen_group_is_a_thin_outline_on_a_backdrop_that_changes_no_layer(panel, path):
    styles = {key: style_of(layer) for key, layer in QgsProject.instance().mapLayers().items()}
    hall = next(row for row in records(path) if row["building"] == "hall")
    driver.choose(panel, hall["group_id"])
    shown = driver.map_pixels()
    with driver.holding("h"):
        bare = driver.map_pixels()
    middle = hall["shape"].centroid.coords[0]
    beside = hall["shape"].buffer(3).exterior.coords
    assert at(shown, *middle).tolist() == at(bare, *middle).tolist()
    assert at(bare, *middle).mean() > 2 * np.median([at(bare, *each).mean() for each in beside])
    assert 0 < (shown != bare).any(axis=2).mean() < 0.04
    assert (cyan(shown).sum() > 500, cyan(bare).sum()) == (True, 0)
    assert (driver.map_pixels() == shown).all()
    assert {key: style_of(layer) for key, layer in QgsProject.instance().mapLayers().items()} == styles


@pytest.mark.parametrize(("crs", "rotation"), [("EPSG:32631", 0), ("EPSG:3857", 30), ("EPSG:4326", 0)])
def test_the_outline_lies_where_qgis_would_draw_it(panel, path, crs, rotation):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(crs))
    iface.mapCanvas().setRotation(rotation)
    hall = next(row for row in records(path) if row["building"] == "hall")
    driver.choose(panel, hall["group_id"])
    lines = np.argwhere(cyan(driver.map_pixels()))[:, ::-1]
    corners = [on_map(*each) for each in reprojected(hall["shape"], crs).geoms[0].exterior.coords]
    iface.mapCanvas().setRotation(0)
    assert max(np.hypot(*(lines - (each.x(), each.y())).T).min() for each in corners) < 3


def test_walls_change_colour_as_they_leave_the_roof(panel, hall):
    assert (orange(driver.map_pixels()).sum(), "100%" in panel.legend.text()) == (0, True)
    press("L" * 16 + "I" * 16)
    shown = driver.map_pixels()
    assert orange(shown).sum() > cyan(shown).sum()


def test_the_users_own_map_is_one_key_away_and_other_tools_get_it_back(panel, hall):
    backdrop = driver.map_pixels()
    press("V")
    assert panel.backdrop.currentText() == "Your map"
    with driver.holding("h"):
        assert (np.ptp(driver.map_pixels(), axis=2) == 0).all()  # the DSM in its own grey
    press("V")
    assert (driver.map_pixels() == backdrop).all()
    iface.actionPan().trigger()
    assert driver.layer_named("Proposed footprints") in iface.mapCanvas().layers()


def test_flipping_shows_one_outline_at_a_time(panel, hall):
    seen = []
    for _ in range(2):
        press("F")
        pixels = driver.map_pixels()
        yellow = (pixels[..., 1] - pixels[..., 2] > 100) & (pixels[..., 0] > 200)
        seen.append((bool(yellow.any()), bool(cyan(pixels).any())))
    assert seen == [(True, False), (False, True)]


def test_without_its_raster_a_review_goes_on_and_says_what_needs_it(dock, panel, path, files):
    QgsProject.instance().removeMapLayer(driver.layer_named("dsm"))
    panel.open(path)
    driver.choose(panel, 1)
    press("B")
    assert "needs the raster “dsm”" in driver.message()
    driver.add_layers(files.dsm, files.truth)
    assert panel.backdrop.currentText() == "Heights"


def test_the_score_picture_zooms_in_and_a_click_tries_that_shift(panel, hall, path):
    picture, before = panel.picture, records(path)
    found = panel.session.subject.alternatives
    assert picture.width() / picture.to_screen.m11() < 0.6 * len(found.shortfall) * found.step_m
    wanted = np.add(panel.session.pose[:2], (1.5, -1))
    click(picture, picture.to_screen.map(QPointF(*wanted)).toPoint())
    assert panel.session.map.drawing.pose[:2] == pytest.approx(wanted, abs=0.1)
    assert records(path) == before


def test_a_long_message_is_whole_and_names_no_flag(dock, panel):
    dock.tabs.setCurrentWidget(dock.model)
    dock.model.confident.setChecked(False)
    click(dock.model.build_button)
    driver.finish(dock.model)
    dock.tabs.setCurrentWidget(panel)
    driver.pause()
    driver.screenshot("message")
    label = dock.notice.label
    assert "accept the confident ones." in driver.message()
    assert label.height() >= label.heightForWidth(label.width()) > 3 * label.fontMetrics().height()
    assert label.visibleRegion().boundingRect() == label.rect()
    assert (iface.mainWindow().height(), dock.width() < 470) == (768, True)


def test_a_message_for_a_hidden_dock_goes_to_the_message_bar_as_text(dock, files):
    driver.add_layers(files.dsm, files.footprints)[0].setName("<b>dsm")
    driver.layer_named("<b>dsm").setCrs(QgsCoordinateReferenceSystem())
    click(dock.align.run_button)
    dock.hide()
    driver.finish(dock.align)
    assert iface.messageBar().currentItem().text().startswith("“&lt;b&gt;dsm” has no coordinate")


def test_numbers_follow_the_locale(dock, files, path):
    usual = QLocale()
    QLocale.setDefault(QLocale("de_DE"))
    try:
        driver.add_layers(files.dsm, files.footprints)
        said = driver.run(dock, path)
        driver.choose(dock.review, 1)
        row = dock.review.table.currentIndex().row()
        texts = [
            said,
            dock.review.summary.text(),
            dock.review.reason.text(),
            dock.review.table.rows.index(row, 2).data(),
        ]
    finally:
        QLocale.setDefault(usual)
    assert [bool(re.search(r"\d,\d m", each)) and not re.search(r"\d\.\d", each) for each in texts] == [
        True
    ] * 4
