"""The plane of ground metres in which all geometry is computed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import ProjError

from ..errors import UnrelatedCrs
from . import wkb
from .crs import centred_at, horizontal_crs, same_crs, utm_at
from .pose import displacement
from .routes import Conversion, Route, transformed

# A grid whose scale is this close to true is used as it is: the error is 10 cm on a 10 m shift.
SCALE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Frame:
    crs_wkt: str
    metres_per_unit: float
    routes: Sequence[Route] = ()  # for the layers whose datum is not the leading raster's

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Frame:
        routes = [Route(**each) for each in values.get("routes") or ()]
        return cls(values["crs_wkt"], values["metres_per_unit"], routes)

    @classmethod
    def around(cls, crs_wkt: str, x: float, y: float, needs_metric_crs: bool = False) -> Frame:
        """The raster's own grid if it is true to scale at (x, y), else a projection centred there.

        For results that stay in the frame, `needs_metric_crs` asks for metres and a CRS that has a code.
        """
        crs = horizontal_crs(crs_wkt)
        unit = crs.axis_info[0].unit_conversion_factor
        if crs.geodetic_crs is None:  # a site grid, which has no place on the globe
            return cls(crs.to_wkt(), unit)
        to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        lon, lat = to_degrees.transform(x, y)
        if not abs(lat) <= 90:
            raise UnrelatedCrs(crs.name, "WGS 84")
        if crs.is_projected and (unit == 1 or not needs_metric_crs):
            steps = [to_degrees.transform(x + dx, y + dy) for dx, dy in ((1, 0), (0, 1))]
            scales = [Geod(ellps="WGS84").inv(lon, lat, *step)[2] / unit for step in steps]
            if all(abs(scale - 1) < SCALE_TOLERANCE for scale in scales):
                return cls(crs.to_wkt(), unit)
        if needs_metric_crs:
            return cls(utm_at(lon, lat).to_wkt(), 1.0)
        return cls(centred_at(lon, lat).to_wkt(), 1.0)


class Projection:
    """Converts (n, 2) points between a layer's CRS and a frame."""

    def __init__(self, crs_wkt: str, frame: Frame) -> None:
        self._given = (crs_wkt, frame)
        route = next((each for each in frame.routes if same_crs(each.source_wkt, crs_wkt)), None)
        source = horizontal_crs(route.target_wkt if route else crs_wkt)
        target = CRS.from_wkt(frame.crs_wkt)
        self.metres_per_unit = frame.metres_per_unit
        is_same = source.equals(target, ignore_axis_order=True)
        self.is_scaling = is_same and route is None
        self._is_identity = self.is_scaling and self.metres_per_unit == 1
        try:
            self._route = route and Conversion(route)
            self._transformer = None if is_same else Transformer.from_crs(source, target, always_xy=True)
        except ProjError as error:
            raise UnrelatedCrs(source.name, target.name) from error

    def __reduce__(self) -> tuple:
        """A worker builds its own, since pyproj 3.2 cannot pickle a transformer."""
        return Projection, self._given

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        if self._route:
            points = self._route.forward(points)
        if self._transformer:
            points = transformed(self._transformer, points)
        return points * self.metres_per_unit

    def from_frame(self, points: np.ndarray) -> np.ndarray:
        points = points / self.metres_per_unit
        if self._transformer:
            points = transformed(self._transformer, points, is_forward=False)
        return self._route.backward(points) if self._route else points

    def move(self, wkbs: Sequence[bytes], pivots: np.ndarray, poses: np.ndarray) -> list[bytes]:
        """Move each geometry, which is and stays in the layer's CRS, by its pose in the frame."""
        return self.shift(wkbs, lambda points, owner: displacement(points - pivots[owner], poses[owner]))

    def shift(
        self, wkbs: Sequence[bytes], shifts_m: Callable[[np.ndarray, np.ndarray], np.ndarray]
    ) -> list[bytes]:
        """Likewise each point, by `shifts_m` of the points in the frame and their geometries' positions."""

        def moved(points: np.ndarray, owner: np.ndarray) -> np.ndarray:
            with np.errstate(invalid="ignore"):
                before = self.to_frame(points)
                after = before + shifts_m(before, owner)
                # Adding the difference cancels the error of a datum shift's round trip.
                change = self.from_frame(after) - self.from_frame(before)
            return np.where(np.isfinite(change), points + change, points)

        return wkb.transform_all(wkbs, moved)

    def project(self, wkbs: Sequence[bytes]) -> Sequence[bytes]:
        """Geometries in the layer's CRS, in the frame."""
        if self._is_identity:
            return wkbs
        return wkb.transform_all(wkbs, lambda points, _: self.to_frame(points))

    def unproject(self, outlines: Sequence[bytes]) -> list[bytes]:
        """Outlines in the frame, as multipolygons in the layer's CRS."""
        multiple = [wkb.as_multipolygon(outline) or b"" for outline in outlines]
        if self._is_identity:
            return multiple
        return wkb.transform_all(multiple, lambda points, _: self.from_frame(points))
