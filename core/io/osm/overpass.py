"""Asking an Overpass server for the buildings of an area, within the rules of the public ones."""

from __future__ import annotations

import time
from collections.abc import Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Callable, NamedTuple
from urllib.parse import urlencode, urlsplit

import numpy as np
from pyproj import Geod, Transformer
from pyproj.exceptions import ProjError

from ... import VERSION
from ...choices import DEFAULT_SERVER
from ...data.crs import horizontal_crs
from ...errors import BadSetting, DownloadFailed, PastLimit, UnrelatedCrs
from ...execution.progress import Progress
from ...maths.geometry import Bounds, bounds_around
from ...wording import figure
from ..addresses import is_web_address
from .xml_file import XmlFile

ATTRIBUTION = "© OpenStreetMap contributors, ODbL"
HEADERS = {"User-Agent": f"FootprintAligner/{VERSION}", "Content-Type": "application/x-www-form-urlencoded"}
MAX_AREA_KM2 = 25.0  # of a dense city, that is some hundred megabytes; a server asks for under 1 GB a day
MARGIN_M = 20.0  # footprints that belong on the raster may be drawn beside it
QUERY_S = 180  # that the server may take: Overpass's own default
SILENCE_S = QUERY_S + 45  # a request also queues, and the server says nothing until it is done
PAUSE_S = 30.0  # after a refusal for load, as the operators ask
ATTEMPTS = 3  # while it is busy
NO_ANSWER = 0  # in place of a status
BUSY = {
    HTTPStatus.TOO_MANY_REQUESTS: "it has had too many requests from this address (HTTP 429)",
    HTTPStatus.GATEWAY_TIMEOUT: "it is too busy (HTTP 504)",
}
LATER = "Try again in a few minutes, take a smaller area, or name another server (--overpass)."
EXTRACTS = (
    "Cut the raster, or download an extract of the region, such as Geofabrik's, and give that .osm.pbf."
)

# Posts a body with headers to an address, writes the answer to a file, and gives its status.
Post = Callable[[str, bytes, Mapping[str, str], Path], int]


class Area(NamedTuple):
    """In degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: np.ndarray, crs_wkt: str) -> Area:
        """Of (n, 2) points, with a margin. Raises `PastLimit` if it is too large to ask for."""
        crs = horizontal_crs(crs_wkt)
        try:
            degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(
                points[:, 0], points[:, 1], errcheck=True
            )
        except ProjError as error:
            raise UnrelatedCrs(crs.name, "WGS 84") from error
        west, south, east, north = bounds_around(np.column_stack(degrees))
        area_km2 = _area_km2((west, south, east, north))
        if not area_km2 <= MAX_AREA_KM2:
            size = f"covers {figure(area_km2)} km², and a download may cover {figure(MAX_AREA_KM2)}"
            raise PastLimit(f"The raster {size}. {EXTRACTS}")
        up = MARGIN_M / 111_000
        across = up / np.cos(np.radians(north))
        return cls(max(west - across, -180), south - up, min(east + across, 180), north + up)

    @property
    def query(self) -> str:
        """With their nodes, their parts and the versions that JOSM needs to upload them."""
        box = ",".join(f"{each:.6f}" for each in (self.south, self.west, self.north, self.east))
        wanted = "".join(
            f'{kind}["{key}"]({box});' for key in ("building", "building:part") for kind in ("way", "rel")
        )
        return f"[out:xml][timeout:{QUERY_S}];({wanted});(._;>;);out meta;"


def checked_server(text: str) -> str:
    address = text.strip()
    if not (is_web_address(address) and address.isascii()):
        raise BadSetting("The Overpass server", f"“{text}”", f"an address like {DEFAULT_SERVER}")
    return address


def download(area: Area, server: str, path: Path, post: Post, progress: Progress) -> None:
    """One request at a time. Raises `DownloadFailed` unless the answer is whole and has buildings."""
    server = checked_server(server)
    body = urlencode({"data": area.query}).encode()
    for attempt in range(ATTEMPTS):
        _pause(PAUSE_S * bool(attempt), progress)
        progress.report(attempt / ATTEMPTS)
        status = post(server, body, HEADERS, path)
        progress.check()
        if status not in BUSY:
            break
    host = str(urlsplit(server).hostname)  # the rest may hold a key
    if status in BUSY:
        raise DownloadFailed(host, BUSY[HTTPStatus(status)], LATER)
    if status != HTTPStatus.OK:
        reason = "it does not answer" if status == NO_ANSWER else f"it answers HTTP {status}"
        raise DownloadFailed(host, reason, "Check the connection, and the server's address (--overpass).")
    _check_answer(path, host)


def _check_answer(path: Path, host: str) -> None:
    """A query that runs out of time or memory still has status 200, and says so in a remark at its end."""
    reader = XmlFile(path)
    try:
        names = {element.name for element in reader.elements()}
    except OSError as error:
        raise DownloadFailed(host, "its answer is cut short, or is no map", LATER) from error
    if "osm" not in names:
        raise DownloadFailed(host, "its answer is no map", "Check the server's address (--overpass).")
    if reader.remarks:
        raise DownloadFailed(host, f"it gave up, saying “{min(reader.remarks)}”", LATER)
    if "way" not in names:
        raise DownloadFailed(host, "it knows none here", "Check where the raster lies, or detect them in it.")


def _pause(seconds: float, progress: Progress) -> None:
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        progress.check()
        time.sleep(0.05)


def _area_km2(bounds: Bounds) -> float:
    """Along its middle, so that the whole world's does not wrap around to nothing."""
    west, south, east, north = bounds
    degree_m = Geod(ellps="WGS84").inv(0, 0, 1, 0)[2]
    return float(
        (east - west) * (north - south) * np.cos(np.radians((south + north) / 2)) * degree_m**2 / 1e6
    )
