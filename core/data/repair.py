"""A usable shape from whatever geometry a feature has. The feature itself is never changed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely.wkb
from shapely.geometry import MultiPolygon, Polygon
from shapely.ops import unary_union

from ..maths.geometry import MITRE, Shape, are_valid, as_multipolygon, make_valid, shapes_of
from ..maths.sets import starts_of
from . import wkb

Polygons = list[list[np.ndarray]]

MAX_VERTICES = 50_000  # more is no building, and would take minutes to repair
MAX_SIZE_M = 2500.0  # the largest buildings are about 1.5 km long
SPIKE_ANGLE_DEG = 12.0  # a sharper corner is a slip of the mouse
SPIKE_LENGTH_M = 8.0  # but only between edges this long
LEAST_FACE_M2 = 1e-3  # seen from above, a wall has less
SEAM_M = 0.005  # between the faces of a shell


class Repaired(NamedTuple):
    geometry: bytes  # a valid multipolygon
    is_sound: bool  # as it was given
    polygons: Polygons

    @classmethod
    def of(cls, shape: Shape, is_sound: bool) -> Repaired | None:
        geometry = as_multipolygon(shape).wkb
        polygons = wkb.polygons(geometry)
        return cls(geometry, is_sound, polygons) if polygons else None


def repaired_all(
    geometries: Sequence[bytes], is_known_sound: np.ndarray | bool = False
) -> list[Repaired | None]:
    """As `repaired` of each. Most are one sound ring, and those are recognised all at once."""
    simple = [at for at, each in enumerate(geometries) if wkb.start_of_only_ring(each)]
    points, counts = wkb.points_of_all([geometries[at] for at in simple])
    are_all_known = np.broadcast_to(is_known_sound, len(geometries))[simple].all()
    kept = np.flatnonzero(
        _are_rings(points, counts) if are_all_known else _are_clean(points, counts)
    ).tolist()
    multiple = [wkb.as_multipolygon(geometries[simple[at]]) or b"" for at in kept]
    validities = [True] * len(kept) if are_all_known else are_valid(shapes_of(multiple))
    ends = [0, *np.cumsum(counts).tolist()]
    sound = {
        simple[at]: Repaired(geometry, True, [[points[ends[at] : ends[at + 1]]]])
        for at, geometry, is_valid in zip(kept, multiple, validities)
        if is_valid
    }
    return [sound.get(at) or repaired(each) for at, each in enumerate(geometries)]


def _are_clean(points: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(ring,): whether `_cleaned` would surely leave it as it is, given all rings' (point, 2) corners."""
    corners = points.view(complex)[:, 0]
    firsts = starts_of(counts)
    lasts = firsts + counts - 1
    with np.errstate(invalid="ignore", over="ignore"):
        back = np.roll(corners, 1) - corners
        back[firsts] = back[lasts]
        ahead = np.roll(corners, -1) - corners
        ahead[lasts] = ahead[firsts]
        is_near = np.abs(corners - np.repeat(corners[firsts], counts)) <= MAX_SIZE_M
        is_plain = is_near & (back != 0) & ~_are_spikes(back, ahead)
    return _are_rings(points, counts) & np.logical_and.reduceat(is_plain, firsts)


def _are_rings(points: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(ring,): whether it is closed, and has neither too few corners nor too many."""
    firsts = starts_of(counts)
    is_closed = (points[firsts] == points[firsts + counts - 1]).all(axis=1)
    return is_closed & (counts > 3) & (counts <= MAX_VERTICES)


def repaired(geometry: bytes) -> Repaired | None:
    """None if there is no area, or it is past the limits. `geometry` is in metres."""
    given = [list(map(_closed, rings)) for rings in wkb.polygons(geometry)]
    if sum(len(ring) for rings in given for ring in rings) > MAX_VERTICES:
        return None
    if len(given) > 1 and wkb.header(geometry).has_z and (outline := _seen_from_above(given)):
        return outline
    cleaned = [[_cleaned(ring) for ring in rings] for rings in given]
    usable = [[ring for ring in rings if ring is not None] for rings in cleaned if rings[0] is not None]
    if not usable:
        return None
    if len(usable) > 1 and np.ptp(np.concatenate([rings[0] for rings in usable]), axis=0).max() > MAX_SIZE_M:
        return None
    flat = wkb.from_rings(usable)
    shape = shapely.wkb.loads(flat)
    if shape.is_valid:
        is_sound = all(new is old for news, olds in zip(cleaned, given) for new, old in zip(news, olds))
        return Repaired(flat, is_sound, usable)
    return Repaired.of(unary_union([make_valid(part) for part in shape.geoms]), is_sound=False)


def _seen_from_above(faces: Polygons) -> Repaired | None:
    """The outline of a 3D shell. None for polygons that lie side by side, as a flat footprint's do."""
    corners = np.concatenate([rings[0] for rings in faces])
    if not (len(corners) and np.isfinite(corners).all()) or np.ptp(corners, axis=0).max() > MAX_SIZE_M:
        return None
    shapes = [
        Polygon(rings[0], [ring for ring in rings[1:] if len(ring) > 3])
        for rings in faces
        if len(rings[0]) > 3
    ]
    if MultiPolygon(shapes).is_valid:
        return None
    level = [each if each.is_valid else make_valid(each) for each in shapes if each.area > LEAST_FACE_M2]
    swollen = unary_union([each.buffer(SEAM_M, join_style=MITRE) for each in level])
    return Repaired.of(swollen.buffer(-SEAM_M, join_style=MITRE).simplify(SEAM_M), is_sound=True)


def _cleaned(ring: np.ndarray) -> np.ndarray | None:
    """Closed, and without stray points and spikes; the very same array if it was so already."""
    corners = np.ascontiguousarray(ring, float).view(complex)[:, 0]
    kept = corners[np.isfinite(corners)]
    is_sound = len(kept) == len(corners) > 3 and kept[0] == kept[-1]
    kept = kept[kept != np.roll(kept, 1)]
    with np.errstate(invalid="ignore", over="ignore"):
        blunt = kept[~_are_spikes(np.roll(kept, 1) - kept, np.roll(kept, -1) - kept)]
        if 3 <= len(blunt) < len(kept):
            kept = blunt
            is_sound = False
        if len(kept) < 3 or np.abs(kept - kept[0]).max() > MAX_SIZE_M:
            return None
    return ring if is_sound else np.append(kept, kept[0])[:, None].view(float)


def _closed(ring: np.ndarray) -> np.ndarray:
    """Some programs do not repeat the first corner, which leaves no doubt of the shape."""
    is_open = len(ring) > 2 and ring[0].tolist() != ring[-1].tolist()
    return np.concatenate([ring, ring[:1]]) if is_open else ring


def _are_spikes(back: np.ndarray, ahead: np.ndarray) -> np.ndarray:
    """From the edges that leave each corner, as complex numbers."""
    back_m = np.abs(back)
    ahead_m = np.abs(ahead)
    is_sharp = (back * ahead.conj()).real > back_m * ahead_m * math.cos(math.radians(SPIKE_ANGLE_DEG))
    return is_sharp & (np.minimum(back_m, ahead_m) >= SPIKE_LENGTH_M)
