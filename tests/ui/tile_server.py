"""A photo, served on loopback as XYZ tiles and by WMS."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from osgeo import gdal

WORLD_M = 20_037_508.342789244
CAPABILITIES = """<WMS_Capabilities version="1.3.0" xmlns:xlink="http://www.w3.org/1999/xlink"><Capability><Request>
<GetMap><Format>image/png</Format><DCPType><HTTP><Get>
<OnlineResource xlink:href="{url}/wms?"/></Get></HTTP></DCPType>
</GetMap></Request><Layer><Name>photo</Name><Title>photo</Title><CRS>EPSG:3857</CRS>
<BoundingBox CRS="EPSG:3857" minx="330000" miny="7360000" maxx="340000" maxy="7380000"/></Layer></Capability>
</WMS_Capabilities>"""


class TileServer(ThreadingHTTPServer):
    def __init__(self, photo, hole):
        """The tile at `hole`, a point in Web Mercator, is missing."""
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.photo = photo
        self.hole = hole
        self.for_the_hole = (404, b"")
        self.for_all = None  # a status and a body
        self.asked = []  # the path and the headers of each request for a picture
        self._lock = threading.Lock()

    def png(self, bounds, width, height):
        with self._lock:
            colours = gdal.Translate("", str(self.photo), format="MEM", bandList=[1, 2, 3])
            size = {"outputBounds": bounds, "width": width, "height": height}
            warped = gdal.Warp(
                "", colours, format="MEM", dstSRS="EPSG:3857", dstAlpha=True, resampleAlg="bilinear", **size
            )
            gdal.Translate(str(self.photo.with_suffix(".png")), warped, format="PNG")
            return self.photo.with_suffix(".png").read_bytes()

    def tile(self, zoom, x, y, pixels):
        side = 2 * WORLD_M / 2**zoom
        west = x * side - WORLD_M
        north = WORLD_M - y * side
        if west <= self.hole.x < west + side and north - side <= self.hole.y < north:
            return self.for_the_hole
        return 200, self.png((west, north - side, west + side, north), pixels, pixels)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        query = {key.upper(): value for key, value in parse_qsl(urlsplit(self.path).query)}
        if query.get("REQUEST") == "GetCapabilities":
            return self.answer(200, CAPABILITIES.format(url=server.url).encode(), "text/xml")
        server.asked.append((self.path, self.headers))
        if server.for_all:
            return self.answer(*server.for_all, "text/html")
        if "BBOX" in query:
            bounds = [float(each) for each in query["BBOX"].split(",")]
            return self.answer(200, server.png(bounds, int(query["WIDTH"]), int(query["HEIGHT"])))
        if "Q" in query:
            digits = query["Q"]
            x, y = (int("".join(str(int(each) >> bit & 1) for each in digits), 2) for bit in (0, 1))
            return self.answer(*server.tile(len(digits), x, y, 256))
        zoom, x, y = map(int, re.findall(r"/(\d+)", self.path))
        y = 2**zoom - 1 - y if "tms" in self.path else y
        return self.answer(*server.tile(zoom, x, y, 512 if "@2x" in self.path else 256))

    def answer(self, status, body, kind="image/png"):
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
