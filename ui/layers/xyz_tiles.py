"""XYZ tiles, which we fetch and join ourselves.

QGIS's provider rounds their edges outward in some versions, and draws a refused tile as a blank one.
"""

from __future__ import annotations

import base64
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from urllib.parse import unquote

import numpy as np
from qgis.core import QgsBlockingNetworkRequest, QgsNetworkReplyContent
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QImage
from qgis.PyQt.QtNetwork import QNetworkReply, QNetworkRequest

from .refusals import refusal, status_of

HALF_WORLD_M = 20_037_508.342789244  # in Web Mercator
TILE_PX = 256
DEFAULT_MAX_ZOOM = 18  # QGIS's
CONNECTIONS = 4  # at once, to spare the server
KEPT_BYTES = 64 << 20  # of decoded tiles, which neighbouring windows share
_HEADER = "http-header:"
_DENIED_BY_BUCKET = b"<Code>AccessDenied</Code>"  # how S3 says that it has no such file
_NOT_THERE = (QNetworkReply.NetworkError.ContentNotFoundError, QNetworkReply.NetworkError.ContentGoneError)
_Tile = tuple[int, int]


def parameters_of(source: str) -> dict[str, str]:
    """Those of an XYZ layer's source. Nothing for any other service."""
    pairs = (each.partition("=") for each in source.split("&"))
    parameters = {unquote(key): unquote(value) for key, _, value in pairs}
    return parameters if parameters.get("type") == "xyz" else {}


class XyzTiles:
    """One zoom level, as a picture of the whole world."""

    def __init__(self, name: str, parameters: dict[str, str], coarsest_pixel: float) -> None:
        """`coarsest_pixel` is in the units of Web Mercator."""
        self._name = name
        self._parameters = parameters
        self._side = round(TILE_PX * (float(parameters.get("tilePixelRatio") or 1) or 1))
        top = int(parameters.get("zmax") or DEFAULT_MAX_ZOOM)
        levels = range(int(parameters.get("zmin") or 0), top)
        self._zoom = next((each for each in levels if self._pixel_at(each) <= coarsest_pixel), top)
        self.pixel = self._pixel_at(self._zoom)
        self._kept: dict[_Tile, np.ndarray | None] = {}  # the least recently used first
        self._has_pictures = False
        self._lock = threading.Lock()
        self._connections = ThreadPoolExecutor(CONNECTIONS)

    def read(self, column: int, row: int, width: int, height: int) -> np.ndarray:
        """ARGB, and transparent where the server has no tile."""
        side = self._side
        across = range(column // side, (column + width - 1) // side + 1)
        down = range(row // side, (row + height - 1) // side + 1)
        joined = np.zeros((len(down), side, len(across), side), np.uint32)
        with self._lock:
            for (x, y), pixels in self._tiles(list(itertools.product(across, down))).items():
                if pixels is not None:
                    joined[y - down.start, :, x - across.start] = pixels
        picture = joined.reshape(len(down) * side, len(across) * side)
        return picture[row % side :, column % side :][:height, :width].copy()

    def _pixel_at(self, zoom: int) -> float:
        return 2 * HALF_WORLD_M / (self._side << zoom)

    def _tiles(self, wanted: list[_Tile]) -> dict[_Tile, np.ndarray | None]:
        """A server that refuses is asked once: until a picture has come, one tile goes ahead."""
        found = {tile: self._kept.pop(tile) for tile in wanted if tile in self._kept}
        missing = [tile for tile in wanted if tile not in found]
        withheld = False
        while missing:
            batch = missing[: CONNECTIONS if self._has_pictures else 1]
            del missing[: len(batch)]
            for tile, reply in zip(batch, self._connections.map(self._fetch, batch)):
                is_withheld = _DENIED_BY_BUCKET in bytes(reply.content()[:200])
                found[tile] = None if is_withheld else self._pixels(reply)
                self._has_pictures |= found[tile] is not None
                withheld |= is_withheld
        if withheld and not self._has_pictures:
            raise refusal(self._name, HTTPStatus.FORBIDDEN)
        self._kept.update(found)
        for tile in list(self._kept)[: -KEPT_BYTES // (4 * self._side**2)]:
            del self._kept[tile]
        return found

    def _fetch(self, tile: _Tile) -> QgsNetworkReplyContent:
        """Through QGIS's network manager, and so its proxy and its cache."""
        request = QNetworkRequest(QUrl(self._address(*tile)))
        for name, value in self._headers().items():
            request.setRawHeader(name.encode(), value.encode())
        call = QgsBlockingNetworkRequest()
        call.setAuthCfg(self._parameters.get("authcfg", ""))
        call.get(request)
        return call.reply()

    def _address(self, x: int, y: int) -> str:
        zoom = self._zoom
        quadkey = "".join(str((x >> bit & 1) + 2 * (y >> bit & 1)) for bit in reversed(range(zoom)))
        address = self._parameters["url"]
        for name, value in {"x": x, "y": y, "-y": 2**zoom - 1 - y, "z": zoom, "q": quadkey}.items():
            address = address.replace(f"{{{name}}}", str(value)).replace(f"%7B{name}%7D", str(value))
        return address

    def _headers(self) -> dict[str, str]:
        given = self._parameters
        headers = {key.removeprefix(_HEADER): given[key] for key in given if key.startswith(_HEADER)}
        if given.get("referer"):
            headers["referer"] = given["referer"]
        if given.get("username"):
            secret = base64.b64encode(f"{given['username']}:{given.get('password', '')}".encode())
            headers["Authorization"] = f"Basic {secret.decode()}"
        return {name: value for name, value in headers.items() if value}

    def _pixels(self, reply: QgsNetworkReplyContent) -> np.ndarray | None:
        status = status_of(reply)
        if status == HTTPStatus.NO_CONTENT or reply.error() in _NOT_THERE:
            return None
        if reply.error() != QNetworkReply.NetworkError.NoError:
            raise refusal(self._name, status)
        picture = QImage.fromData(reply.content())
        if picture.isNull():
            raise refusal(self._name, HTTPStatus.OK)
        smoothly = Qt.TransformationMode.SmoothTransformation
        picture = picture.scaled(self._side, self._side, transformMode=smoothly)
        picture = picture.convertToFormat(QImage.Format.Format_ARGB32)
        data = picture.constBits().asstring(picture.sizeInBytes())
        return np.frombuffer(data, np.uint32).reshape(self._side, self._side)
