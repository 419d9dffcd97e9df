import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from shapely import affinity

from tests import forms
from tests.helpers import house, photo_of, records, reprojected, saved, shared, table_of
from tests.ui import driver

HOUSES = [
    affinity.rotate(house(15 + 60 * x, 20 + 60 * y), 30 * x + 20 * y) for x in range(3) for y in range(3)
]
WORLD_M = 20_037_508.342789244
CAPABILITIES = """<WMS_Capabilities version="1.3.0" xmlns:xlink="http://www.w3.org/1999/xlink"><Capability><Request>
<GetMap><Format>image/png</Format><DCPType><HTTP><Get>
<OnlineResource xlink:href="{url}/wms?"/></Get></HTTP></DCPType>
</GetMap></Request><Layer><Name>photo</Name><Title>photo</Title><CRS>EPSG:3857</CRS>
<BoundingBox CRS="EPSG:3857" minx="330000" miny="7360000" maxx="340000" maxy="7380000"/></Layer></Capability>
</WMS_Capabilities>"""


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
    """Serves the photo on loopback, as XYZ tiles and by WMS. The tile under the last house is missing."""
    hole, lock = reprojected(HOUSES[-1], 3857).centroid, threading.Lock()

    def png(bounds, width, height):
        with lock:
            colours = gdal.Translate("", str(photo), format="MEM", bandList=[1, 2, 3])
            warped = gdal.Warp(
                "",
                colours,
                format="MEM",
                dstSRS="EPSG:3857",
                outputBounds=bounds,
                width=width,
                height=height,
                dstAlpha=True,
                resampleAlg="bilinear",
            )
            gdal.Translate(str(photo.with_suffix(".png")), warped, format="PNG")
            return photo.with_suffix(".png").read_bytes()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            query, kind = (
                {key.upper(): value for key, value in parse_qsl(urlsplit(self.path).query)},
                "image/png",
            )
            if tile := re.fullmatch(r"/(\d+)/(\d+)/(\d+)", self.path):
                zoom, x, y = map(int, tile.groups())
                side = 2 * WORLD_M / 2**zoom
                west, north = x * side - WORLD_M, WORLD_M - y * side
                if west <= hole.x < west + side and north - side <= hole.y < north:
                    return self.send_error(404)
                body = png((west, north - side, west + side, north), 256, 256)
            elif "BBOX" in query:
                body = png(
                    [float(each) for each in query["BBOX"].split(",")],
                    int(query["WIDTH"]),
                    int(query["HEIGHT"]),
                )
            else:
                body, kind = CAPABILITIES.format(url=url).encode(), "text/xml"
            self.send_response(200)
            self.send_header("Content-Type", kind)
            self.end_headers()
            return self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        url = f"http://127.0.0.1:{http.server_port}"
        threading.Thread(target=http.serve_forever, daemon=True).start()
        yield url
        QgsProject.instance().clear()
        http.shutdown()


def align(dock, layer, tmp_path):
    """The error that each house is left with."""
    path = saved(table_of([affinity.translate(each, 3, -2) for each in HOUSES]), tmp_path / "houses.gpkg")
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), "houses"))
    driver.pause()
    QgsProject.instance().addMapLayer(layer)
    dock.align.form.ortho.setLayer(layer)
    assert "Registered 9" in driver.run(dock, tmp_path / "run.gpkg")
    rows = records(tmp_path / "run.gpkg")
    return [row["shape"].centroid.distance(true.centroid) for row, true in zip(rows, HOUSES)], [
        row["flag"] for row in rows
    ]


def test_a_file_whose_infrared_is_tagged_as_alpha(dock, photo, tmp_path):
    assert gdal.Info(str(photo)).count("ColorInterp=Alpha") == 1
    errors, flags = align(dock, QgsRasterLayer(str(photo), "photo"), tmp_path)
    assert (max(errors) < 0.2, set(flags)) == (True, {""})
    session = dock.review.session
    assert session.review.file.info["ortho"]["bands"] == [1, 2, 3, 4]
    driver.choose(dock.review, 1)
    driver.press("LLLLB")
    assert session.pose[:2] == pytest.approx((-3, 2), abs=0.2)


def test_xyz_tiles_of_which_one_is_missing(dock, server, tmp_path):
    layer = QgsRasterLayer(f"type=xyz&url={server}/%7Bz%7D/%7Bx%7D/%7By%7D&zmin=0&zmax=19", "tiles", "wms")
    errors, flags = align(dock, layer, tmp_path)
    assert max(errors) < 0.4
    assert flags == [""] * 8 + ["no_data"]
    assert "127.0.0.1" not in str(dock.review.session.review.file.info)


def test_wms(dock, server, tmp_path):
    layer = QgsRasterLayer(
        f"url={server}/wms&layers=photo&styles=&format=image/png&crs=EPSG:3857", "service", "wms"
    )
    errors, flags = align(dock, layer, tmp_path)
    assert (max(errors) < 0.3, set(flags)) == (True, {""})


def test_a_real_photo_is_taken_for_one(dock, tmp_path):
    photo, _ = driver.add_layers(shared("scenes/banepa/ortho.tif"), shared("scenes/banepa/truth.gpkg"))
    assert (dock.align.form.ortho.currentLayer(), dock.align.form.dsm.currentLayer()) == (photo, None)
    driver.screenshot("ortho-form")
    assert "Registered 1466" in driver.run(dock, tmp_path / "run.gpkg")
    assert (
        max(
            row["shift_m"]
            for row in records(tmp_path / "run.gpkg")
            if row["scored"] and row["confidence"] > 0.9
        )
        < 2
    )
