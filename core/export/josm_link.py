"""The request that makes JOSM's remote control load a group's surroundings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from ..data.frame import Projection
from ..errors import BadSetting
from ..io.addresses import is_web_address
from ..maths.geometry import Bounds, bounds_around, corners_of, grow
from ..run.file import RunFile

DEFAULT_ADDRESS = "http://127.0.0.1:8111"
MARGIN_M = 30.0  # enough to see the neighbours
MOST_SELECTED = 200  # keeps the request short enough


def checked_address(text: str) -> str:
    address = text.strip().rstrip("/")
    if "://" not in address:
        address = f"http://{address}"
    if not is_web_address(address) or "?" in address or "#" in address:
        raise BadSetting("JOSM's address", f"“{text}”", f"one like {DEFAULT_ADDRESS}")
    return address


def load_and_zoom(address: str, file: RunFile, bounds: Bounds, members: Sequence[int]) -> str:
    """The URL for these bounds in the frame. Buildings whose attributes name an OSM object are selected."""
    to_degrees = Projection("EPSG:4326", file.frame)
    corners = to_degrees.from_frame(corners_of(grow(bounds, MARGIN_M)))
    sides = bounds_around(corners)
    query = {name: f"{degrees:.7f}" for name, degrees in zip(("left", "bottom", "right", "top"), sides)}
    objects = dict.fromkeys(filter(None, map(_osm_object, file.attributes(members[:MOST_SELECTED]))))
    if objects:
        query["select"] = ",".join(objects)
    return f"{checked_address(address)}/load_and_zoom?{urlencode(query, safe=',')}"


def _osm_object(values: Mapping[str, Any]) -> str | None:
    """As our reader, QuickOSM, GDAL and Overpass Turbo name it. A bare id could be of any kind."""
    if values.get("osm_way_id"):
        spelled = f"way{values['osm_way_id']}"
    elif "osm_way_id" in values:
        spelled = f"relation{values.get('osm_id')}"
    elif "osm_type" in values:
        spelled = f"{values['osm_type']}{values.get('osm_id')}"
    else:
        spelled = str(values.get("@id") or values.get("id")).replace("/", "")
    return spelled if re.fullmatch(r"(way|relation)[1-9][0-9]*", spelled) else None
