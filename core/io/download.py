"""Downloading OpenStreetMap's buildings for a raster."""

from __future__ import annotations

import shutil
import socket
import urllib.request
from collections.abc import Mapping
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError

import numpy as np

from ..data.raster import RasterInfo
from ..errors import MissingCrs
from ..execution.progress import Progress
from .atomic import written_whole
from .osm.overpass import NO_ANSWER, SILENCE_S, Area, Post, download


def area_of(info: RasterInfo) -> Area:
    if not info.crs_wkt:
        raise MissingCrs(info.name)
    pixels = np.mgrid[0:1:5j, 0:1:5j].reshape(2, -1).T * (info.width, info.height)
    return Area.around(info.to_crs(pixels), info.crs_wkt)


def post_by_urllib(address: str, body: bytes, headers: Mapping[str, str], path: Path) -> int:
    """Through the system's proxy."""
    request = urllib.request.Request(address, body, dict(headers))
    with path.open("wb") as file:
        try:
            with urllib.request.build_opener().open(request, timeout=SILENCE_S) as answer:
                shutil.copyfileobj(answer, file)
                return answer.status
        except HTTPError as error:
            return error.code
        except (URLError, HTTPException, ConnectionError, socket.timeout):
            return NO_ANSWER


def download_buildings(
    area: Area, server: str, out: Path, progress: Progress, post: Post = post_by_urllib
) -> None:
    with written_whole(out) as draft:
        download(area, server, draft, post, progress)
