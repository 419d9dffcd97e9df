import re

import numpy as np
import pytest

from footprint_aligner.core.io.gdal import backend
from footprint_aligner.core.io.osm import overpass
from tests.helpers import UTM, iou, records, reprojected
from tests.osm_files import document_of
from tests.overpass_server import overpass_server

GAVE_UP = '<remark> runtime error: Query timed out in "query" at line 1 after 181 seconds. </remark></osm>'


@pytest.fixture(autouse=True)
def _no_waiting_and_no_proxy(monkeypatch):
    monkeypatch.setattr(overpass, "PAUSE_S", 0.01)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def document(town_files):
    return document_of(town_files.footprints)


@pytest.fixture
def register(town_files, tmp_path):
    def arguments(server, dsm=town_files.dsm):
        return [
            "register",
            "--dsm",
            dsm,
            "--download-osm",
            "--overpass",
            server,
            "--out",
            tmp_path / "run.gpkg",
        ]

    return arguments


def test_a_dsm_alone_is_enough_and_josm_gets_the_result(
    command, refusal, register, document, town_files, tmp_path
):
    with overpass_server((429, ""), (504, ""), (200, document)) as server:
        assert "© OpenStreetMap contributors" in command(*register(server.url))
        assert "as the footprints" in refusal(*register(server.url))
    (query, headers), *again = server.asked
    assert (len(again), headers["User-Agent"].split("/")[0]) == (2, "FootprintAligner")
    assert query.endswith("out meta;")
    south, west, north, east = map(float, re.search(r"\(([-\d.,]+)\)", query)[1].split(","))
    true = [reprojected(row["shape"], 4326) for row in records(town_files.truth)]
    assert all(west < each.bounds[0] < east < west + 0.01 and south < each.bounds[1] < north for each in true)
    assert (
        np.mean([iou(row["shape"], each) for row, each in zip(records(tmp_path / "run.gpkg"), true)]) > 0.85
    )
    command("export", tmp_path / "run.gpkg", "--accept-above", 0, "--out", tmp_path / "moved.osm")
    assert 'action="modify"' in (tmp_path / "moved.osm").read_text()


@pytest.mark.parametrize(
    ("status", "text", "cause", "requests"),
    [
        (429, "", "too many requests", 3),
        (504, "", "too busy", 3),
        (400, "<html/>", "HTTP 400", 1),
        (200, "<html/>", "no map", 1),
        (200, "<osm/>", "knows none here", 1),
        (200, "{start}", "cut short", 1),
        (200, "{start}" + GAVE_UP, "Query timed out", 1),
    ],
)
def test_a_bad_answer_is_named_and_leaves_nothing(
    refusal, register, document, tmp_path, status, text, cause, requests
):
    with overpass_server((status, text.format(start=document.removesuffix("</osm>")))) as server:
        assert cause in refusal(*register(server.url))
    assert (len(server.asked), list(tmp_path.iterdir())) == (requests, [])


def test_what_is_never_asked(refusal, register, town_files, tmp_path):
    wide = tmp_path / "wide.tif"
    backend().write_geotiff(wide, np.zeros((10, 10)), (600, 0, 500_000, 0, -600, 6_100_000), UTM)
    with overpass_server((200, "")) as server:
        assert re.search("covers 36 km².* extract", refusal(*register(server.url, wide)))
        assert "both given and downloaded" in refusal(*register(server.url), "--footprints", town_files.truth)
    assert server.asked == []
    assert "an address like" in refusal(*register(wide.as_uri()))
    assert "--download-osm" in refusal("register", "--dsm", wide, "--out", tmp_path / "run.gpkg")
