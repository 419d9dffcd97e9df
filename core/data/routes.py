"""Datum shifts. Two CRSs often have several, metres apart, so a run fixes the one that it uses."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.crs import CoordinateOperation
from pyproj.exceptions import ProjError
from pyproj.transformer import TransformerGroup

from ..errors import BadSetting
from ..wording import figure
from .crs import epsg_code

COARSE_M = 1.0  # a datum shift that may be further off than this can explain a scene's offset
SAME_PLACE_M = 0.01  # two datum shifts that agree this closely are the same one
SAME_REGION_M = 2000.0  # no datum shift is larger
METRES_PER_DEGREE = 111_000.0


@dataclass(frozen=True)
class Route:
    """From a layer's CRS to the leading raster's. Both are horizontal, and all points have east first."""

    source_wkt: str
    target_wkt: str
    start: Sequence[float]  # a point of the scene
    end: Sequence[float]  # where the route takes it
    pipelines: Sequence[str] = ()  # for PROJ, one after the other, each in whichever direction fits


class Conversion:
    """Follows a route. Without its grids, PROJ's own choice is shifted to agree at the route's point."""

    def __init__(self, route: Route) -> None:
        self._offset = np.zeros(2)
        for self._steps in _directions(route.pipelines):
            if _apart_m(self.forward(np.array([route.start]))[0], route.end, route.target_wkt) < SAME_PLACE_M:
                return
        self._steps = [(Transformer.from_crs(route.source_wkt, route.target_wkt, always_xy=True), True)]
        self._offset = route.end - self.forward(np.array([route.start]))[0]

    def forward(self, points: np.ndarray) -> np.ndarray:
        for transformer, is_forward in self._steps:
            points = transformed(transformer, points, is_forward)
        return points + self._offset

    def backward(self, points: np.ndarray) -> np.ndarray:
        points = points - self._offset
        for transformer, is_forward in reversed(self._steps):
            points = transformed(transformer, points, not is_forward)
        return points


def transformed(transformer: Transformer, points: np.ndarray, is_forward: bool = True) -> np.ndarray:
    """(n, 2) points. Some pyproj versions take an array of one value for a scalar, and warn about it."""
    x, y = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(transformer.transform(x, y, direction="FORWARD" if is_forward else "INVERSE"))


def usual_route(source: CRS, target: CRS, start: Sequence[float]) -> tuple[Route | None, list[str]]:
    """What PROJ chooses here, and a warning if that is coarse. None where no datum is shifted."""
    if source.datum is None or target.datum is None or source.datum.name == target.datum.name:
        return None, []
    end = _usual_end(source, target, start)
    if not np.isfinite(end).all():
        return None, []
    group = _group(source, target)
    alike = [
        each
        for each in group.transformers
        if _apart_m(transformed(each, np.array([start]))[0], end, target) < SAME_PLACE_M
    ]
    route = Route(source.to_wkt(), target.to_wkt(), start, end, [each.definition for each in alike[:1]])
    if not alike or (alike[0].accuracy <= COARSE_M and "ballpark" not in alike[0].description.lower()):
        return route, []
    how_far = f"{figure(alike[0].accuracy)} m" if alike[0].accuracy > 0 else "many metres"
    grids = _missing_grids(group, source, start)
    advice = f"Install the grid {grids[0]} for PROJ, or name" if grids else "If you know a better one, name"
    return route, [
        f"The datum shift from “{source.name}” to “{target.name}” can be {how_far} off here, "
        f"which alone can explain an offset. {advice} the transformation (--transformation). "
        "In QGIS that is under Project Properties > Transformations."
    ]


def named_route(text: str, source: CRS, target: CRS, start: Sequence[float]) -> Route:
    """`text` is a datum transformation's code, such as EPSG:1314, or a whole PROJ pipeline either way."""
    usual_end = _usual_end(source, target, start)
    pipelines = [text] if "proj=" in text else _pipelines_with(text, source, target)
    for ((transformer, is_forward),) in (steps for each in pipelines for steps in _directions([each])):
        end = transformed(transformer, np.array([start]), is_forward)[0].tolist()
        if _apart_m(end, usual_end, target) < SAME_REGION_M:
            return Route(source.to_wkt(), target.to_wkt(), start, end, [transformer.definition])
    wanted = f"one that leads from “{source.name}” to “{target.name}” here, and whose grids are installed"
    raise BadSetting("The transformation", f"“{text}”", wanted)


def is_usual(route: Route) -> bool:
    """Whether PROJ, left to itself, goes to the same place."""
    usual_end = _usual_end(CRS(route.source_wkt), CRS(route.target_wkt), route.start)
    return _apart_m(usual_end, route.end, route.target_wkt) < SAME_PLACE_M


def _directions(pipelines: Sequence[str]) -> Iterator[list[tuple[Transformer, bool]]]:
    """Each way to run them. None if PROJ cannot."""
    with suppress(ProjError):
        transformers = [Transformer.from_pipeline(each) for each in pipelines]
        ways = itertools.product(*([True, False] if each.has_inverse else [] for each in transformers))
        yield from (list(zip(transformers, each)) for each in ways if each)


def _usual_end(source: CRS, target: CRS, start: Sequence[float]) -> list[float]:
    return transformed(Transformer.from_crs(source, target, always_xy=True), np.array([start]))[0].tolist()


def _group(source: CRS, target: CRS) -> TransformerGroup:
    """Between the CRSs as our PROJ knows them: GDAL's may be newer, and name a datum otherwise."""
    source, target = (CRS.from_epsg(code) if (code := epsg_code(crs)) else crs for crs in (source, target))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of missing grids, which we name ourselves
        return TransformerGroup(source, target, always_xy=True)


def _pipelines_with(code: str, source: CRS, target: CRS) -> list[str]:
    authority, _, number = code.strip().rpartition(":")
    try:
        name = CoordinateOperation.from_authority(authority.upper() or "EPSG", number).name
    except ProjError:
        return []
    return [each.definition for each in _group(source, target).transformers if name in each.description]


def _missing_grids(group: TransformerGroup, source: CRS, start: Sequence[float]) -> list[str]:
    lon, lat = _usual_end(source, CRS.from_epsg(4326), start)
    areas = ((each, each.area_of_use) for each in group.unavailable_operations)
    here = [
        each
        for each, area in areas
        if area and area.west <= lon <= area.east and area.south <= lat <= area.north
    ]
    return [grid.short_name for each in here for grid in each.grids if not grid.available]


def _apart_m(one: Any, other: Any, crs: CRS | str) -> float:
    """Roughly, and infinite if either is no place."""
    distance = float(np.hypot(*np.subtract(one, other))) if np.isfinite([one, other]).all() else np.inf
    return distance * METRES_PER_DEGREE if CRS(crs).is_geographic else distance
