"""The main path: the doubtful, the spot check, and on to JOSM."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from qgis.PyQt.QtWidgets import QLineEdit

from tests.helpers import records, reprojected, shared, stored
from tests.ui import driver
from tests.ui.driver import click, press


def ready(sheet):
    driver.wait_until(sheet.finish_button.isEnabled)
    return list(sheet.shown)


def test_three_steps_decide_london(dock, path):
    driver.add_layers(shared("scenes/london/dsm.tif"), shared("scenes/london/osm.geojson"))
    driver.run(dock, path)
    panel = dock.review
    groups = [row for row in records(path, "groups") if row["flag"] != "outside"]
    doubtful = {row["group_id"] for row in groups if row["flag"] or row["confidence"] < 0.8}
    sure = {row["group_id"] for row in groups} - doubtful
    assert f"{len(sure)} sure, {len(doubtful)} doubtful" in panel.summary.text()
    assert "m north" in panel.summary.text()

    click(panel.doubtful_button)
    for _ in doubtful:
        assert panel.session.group_id in doubtful
        assert panel.reason.text().endswith(".")
        press("A")
    assert "Next, spot-check" in driver.message()

    def check(sheet):
        first = ready(sheet)
        click(sheet.tiles[2])
        click(sheet.next_button)
        second = ready(sheet)
        driver.screenshot("sheet", sheet)
        assert (sheet.width() <= 1366, sheet.height() <= 728) == (True, True)
        said = sheet.statement.text()
        click(sheet.rest_button)
        return first, second, said

    with driver.answering(check) as checked:
        click(panel.spot_check_button)
    first, second, said = checked[0]
    assert len({*first, *second} & sure) == 30
    assert first != sorted(first)
    assert said.startswith("Wrong: 1 of 30 groups seen. With 95% certainty, at most")
    assert [row["group_id"] for row in records(path, "groups") if row["status"] == "rejected"] == [first[2]]
    assert panel.counts.text() == f"All {len(groups)} groups reviewed"


@pytest.mark.parametrize("is_cancelled", [False, True])
def test_the_sheet_works_on_any_selection(panel, path, is_cancelled):
    driver.choose(panel, 2, 4, 6)

    def check(sheet):
        shown = ready(sheet)
        click(sheet.tiles[shown.index(4)])
        driver.screenshot("small-sheet", sheet)
        sheet.reject() if is_cancelled else click(sheet.finish_button)
        return shown

    with driver.answering(check) as shown:
        driver.choose_from(panel.more_button, "Check the selection")
    assert sorted(shown[0]) == [2, 4, 6]
    decided = ["accepted", "rejected", "accepted", "pending"]
    assert [stored(path, each)["status"] for each in (2, 4, 6, 1)] == (
        ["pending"] * 4 if is_cancelled else decided
    )
    press("U")
    assert panel.counts.text() == "9 of 9 groups left"


@contextmanager
def remote_control(status):
    """A stand-in for JOSM on loopback. Yields its address and the paths that it was asked for."""
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if status:
                self.send_response(status)
                self.send_header(
                    "Content-Length", "0"
                )  # or Qt may take the closing for a failure, and ask again
                self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def open_in_josm(panel, address):
    def enter(dialog):
        dialog.findChild(QLineEdit).setText(address)
        click(dialog.ok)

    with driver.answering(enter):
        driver.choose_from(panel.more_button, "JOSM's address")
    assert panel.josm.address == address  # or the key would go to a real JOSM
    press("O")
    driver.wait_until(driver.message)
    return driver.message()


@pytest.mark.parametrize(("status", "words"), [(200, "JOSM is loading"), (403, "JOSM refused")])
def test_a_group_opens_in_josm(panel, path, status, words):
    driver.choose(panel, 1)
    with remote_control(status) as (address, asked):
        assert words in open_in_josm(panel, address)
    (url,) = map(urlsplit, asked)
    left, bottom, right, top = (
        float(parse_qs(url.query)[each][0]) for each in ("left", "bottom", "right", "top")
    )
    middle = reprojected(stored(path, 1)["shape"], 4326).centroid
    assert url.path == "/load_and_zoom"
    assert left < middle.x < right < left + 0.003
    assert bottom < middle.y < top < bottom + 0.002


def test_a_josm_that_hangs_up_is_explained(panel):
    driver.choose(panel, 1)
    with remote_control(None) as (address, _):
        assert "turn on Remote Control" in open_in_josm(panel, address)
