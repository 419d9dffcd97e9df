import threading
from urllib.parse import quote

import numpy as np
import pytest
from osgeo import gdal
from PIL import Image
from qgis.core import QgsPointXY, QgsProject, QgsRasterLayer, QgsVectorLayer
from shapely import affinity
from shapely.geometry import Point

from footprint_aligner.ui.layers.map_service import service_bands
from tests import forms
from tests.helpers import house, photo_of, records, reprojected, saved, shared, table_of
from tests.ui import driver
from tests.ui.tile_server import TileServer

HOUSES = [
    affinity.rotate(house(15 + 60 * x, 20 + 60 * y), 30 * x + 20 * y) for x in range(3) for y in range(3)
]


@pytest.fixture(scope="module")
def photo(tmp_path_factory):
    bands = photo_of(HOUSES, 180)
    return forms.write_raster(
        tmp_path_factory.mktemp("photo") / "photo.tif",
        np.array([b.values for b in bands], np.uint8),
        bands[0].info.transform,
    )


@pytest.fixture
def server(photo):
    """The tile under the last house is missing."""
    driver.iface.mapCanvas().setRenderFlag(False)  # so that every request is ours
    with TileServer(photo, reprojected(HOUSES[-1], 3857).centroid) as http:
        threading.Thread(target=http.serve_forever, daemon=True).start()
        yield http
        QgsProject.instance().clear()
        http.shutdown()
    driver.iface.mapCanvas().setRenderFlag(True)


def xyz(server, path="{z}/{x}/{y}", more=""):
    return QgsRasterLayer(f"type=xyz&url={server.url}/{quote(path)}&zmin=0&zmax=19{more}", "tiles", "wms")


def wms(server):
    source = f"url={server.url}/wms&layers=photo&styles=&format=image/png&crs=EPSG:3857"
    return QgsRasterLayer(source, "service", "wms")


def run_on(dock, layer, tmp_path):
    path = saved(table_of([affinity.translate(each, 3, -2) for each in HOUSES]), tmp_path / "houses.gpkg")
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), "houses"))
    driver.pause()
    QgsProject.instance().addMapLayer(layer)
    dock.align.form.ortho.setLayer(layer)
    return driver.run(dock, tmp_path / "run.gpkg")


def align(dock, layer, tmp_path):
    """The error that each house is left with, and its flag."""
    assert "Registered 9" in run_on(dock, layer, tmp_path)
    rows = records(tmp_path / "run.gpkg")
    errors = [row["shape"].centroid.distance(true.centroid) for row, true in zip(rows, HOUSES)]
    return errors, [row["flag"] for row in rows]


def test_a_file_whose_infrared_is_tagged_as_alpha(dock, photo, tmp_path):
    assert gdal.Info(str(photo)).count("ColorInterp=Alpha") == 1
    errors, flags = align(dock, QgsRasterLayer(str(photo), "photo"), tmp_path)
    assert (max(errors) < 0.2, set(flags)) == (True, {""})
    session = dock.review.session
    assert session.review.file.info["ortho"]["bands"] == [1, 2, 3, 4]
    driver.choose(dock.review, 1)
    driver.press("LLLLB")
    assert session.pose[:2] == pytest.approx((-3, 2), abs=0.2)


@pytest.mark.parametrize("absence", [(404, b""), (204, b""), (403, b"<Error><Code>AccessDenied</Code>")])
def test_xyz_tiles_of_which_one_is_missing(dock, server, tmp_path, absence):
    server.for_the_hole = absence
    errors, flags = align(dock, xyz(server), tmp_path)
    assert max(errors) < 0.4
    assert flags == [""] * 8 + ["no_data"]
    assert "127.0.0.1" not in str(dock.review.session.review.file.info)
    assert len(server.asked) <= 2 * len({path for path, _ in server.asked})  # for the run, and for its review


@pytest.mark.parametrize(
    ("path", "more"),
    [("{z}/{x}/{y}", ""), ("tms/{z}/{x}/{-y}", ""), ("?q={q}", ""), ("{z}/{x}/{y}@2x", "&tilePixelRatio=2")],
)
def test_each_pixel_of_a_tile_is_where_the_server_drew_it(server, tmp_path, path, more):
    server.hole = Point(0, 0)
    middle = reprojected(HOUSES[4], 3857).centroid
    red, *_ = service_bands(xyz(server, path, more), QgsPointXY(middle.x, middle.y))
    column, row = red.info.to_pixels(np.array([[middle.x, middle.y]]))[0].astype(int).tolist()
    block = red.read(column - 140, row - 140, 281, 281)  # which spans several tiles
    corners = red.info.to_crs(np.array([[column - 140, row + 141], [column + 141, row - 140]]))
    (tmp_path / "whole.png").write_bytes(server.png(corners.ravel().tolist(), 281, 281))
    whole = np.array(Image.open(tmp_path / "whole.png"))[..., 0]
    assert np.abs(block - whole).mean() < 0.5 < np.abs(block[1:] - whole[:-1]).mean()


def test_the_layers_login_and_referer_are_sent(dock, server, tmp_path):
    align(dock, xyz(server, more="&username=ann&password=secret&referer=here"), tmp_path)
    assert {(each["Authorization"], each["Referer"]) for _, each in server.asked} == {
        ("Basic YW5uOnNlY3JldA==", "here")
    }


def test_a_folder_of_tiles(server, tmp_path):
    server.hole = Point(0, 0)
    middle = reprojected(HOUSES[4], 3857).centroid
    place = QgsPointXY(middle.x, middle.y)
    served, *_ = service_bands(xyz(server), place)
    column, row = served.info.to_pixels(np.array([[middle.x, middle.y]]))[0].astype(int).tolist()
    zoom = round(np.log2(served.info.width / 256))
    x, y = column // 256, row // 256
    (tmp_path / f"{zoom}-{x}-{y}.png").write_bytes(server.tile(zoom, x, y, 256)[1])
    layer = QgsRasterLayer(f"type=xyz&url={tmp_path.as_uri()}/{quote('{z}-{x}-{y}')}.png&zmax=19", "a", "wms")
    two = service_bands(layer, place)[0].read(256 * x, 256 * y, 512, 256)
    np.testing.assert_array_equal(two[:, :256], served.read(256 * x, 256 * y, 256, 256))
    assert np.isnan(two[:, 256:]).all()


@pytest.mark.parametrize("service", [xyz, wms])
@pytest.mark.parametrize(
    ("status", "cause"),
    [(403, "denies access"), (429, "too many requests"), (500, "HTTP 500"), (200, "something else")],
)
def test_a_server_that_refuses_is_asked_once(dock, server, tmp_path, service, status, cause):
    server.for_all = (status, b"<html>No</html>")
    message = run_on(dock, service(server), tmp_path)
    assert cause in message
    assert "127.0.0.1" not in message
    assert len(server.asked) == 1


def test_wms(dock, server, tmp_path):
    errors, flags = align(dock, wms(server), tmp_path)
    assert (max(errors) < 0.3, set(flags)) == (True, {""})


def test_a_real_photo_is_taken_for_one(dock, tmp_path):
    photo, _ = driver.add_layers(shared("scenes/banepa/ortho.tif"), shared("scenes/banepa/truth.gpkg"))
    assert (dock.align.form.ortho.currentLayer(), dock.align.form.dsm.currentLayer()) == (photo, None)
    driver.screenshot("ortho-form")
    assert "Registered 1466" in driver.run(dock, tmp_path / "run.gpkg")
    sure = [row for row in records(tmp_path / "run.gpkg") if row["scored"] and row["confidence"] > 0.9]
    *others, farthest = sorted(row["shift_m"] for row in sure)
    assert (len(sure) > 1200, max(others) < 1) == (True, True)
    assert farthest < 2.2  # one hall fits the photo much better 2 m from where it was drawn
