"""A usable shape from whatever geometry a feature has. The feature itself is never changed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely.wkb
from shapely.geometry import MultiPolygon, Polygon
from shapely.ops import unary_union

from ..maths.geometry import MITRE, Shape, as_multipolygon, make_valid
from . import wkb

Polygons = list[list[np.ndarray]]

MAX_VERTICES = 50_000
MAX_SIZE_M = 2500.0  # the largest buildings are about 1.5 km long
SPIKE_ANGLE_DEG = 12.0
SPIKE_LENGTH_M = 8.0
LEAST_FACE_M2 = 1e-3  # seen from above, a wall has less
SEAM_M = 0.005  # between the faces of a shell


class Repaired(NamedTuple):
    shape: Shape
    is_sound: bool  # as it was given
    polygons: Polygons


def repaired(geometry: bytes) -> Repaired | None:
    """None if there is no area, or it is past the limits. `geometry` is in metres."""
    given = [list(map(_closed, rings)) for rings in wkb.polygons(geometry)]
    if sum(len(ring) for rings in given for ring in rings) > MAX_VERTICES:
        return None
    if len(given) > 1 and wkb.header(geometry).has_z and (outline := _seen_from_above(given)):
        return outline
    cleaned = [[_cleaned(ring) for ring in rings] for rings in given]
    usable = [[ring for ring in rings if ring is not None] for rings in cleaned if rings[0] is not None]
    if not usable or (
        len(usable) > 1 and np.ptp(np.concatenate([rings[0] for rings in usable]), axis=0).max() > MAX_SIZE_M
    ):
        return None
    shape = shapely.wkb.loads(wkb.from_rings(usable))
    if shape.is_valid:
        is_sound = all(new is old for news, olds in zip(cleaned, given) for new, old in zip(news, olds))
        return Repaired(shape, is_sound, usable)
    shape = as_multipolygon(unary_union([make_valid(part) for part in shape.geoms]))
    return None if shape.is_empty else Repaired(shape, False, wkb.polygons(shape.wkb))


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
    shape = as_multipolygon(swollen.buffer(-SEAM_M, join_style=MITRE).simplify(SEAM_M))
    return None if shape.is_empty else Repaired(shape, True, wkb.polygons(shape.wkb))


def _cleaned(ring: np.ndarray) -> np.ndarray | None:
    """Closed, and without stray points and spikes; the very same array if it was so already."""
    corners = [complex(x, y) for x, y in ring.tolist()]
    kept = [each for each in corners if math.isfinite(each.real + each.imag)]
    is_sound = len(kept) == len(corners) > 3 and kept[0] == kept[-1]
    kept = [each for each, before in zip(kept, kept[-1:] + kept) if each != before]
    if len(kept) > 3:
        blunt = [
            b for a, b, c in zip(kept[-1:] + kept, kept, kept[1:] + kept[:1]) if not _is_spike(a - b, c - b)
        ]
        if 3 <= len(blunt) < len(kept):
            kept = blunt
            is_sound = False
    if len(kept) < 3 or max(abs(each - kept[0]) for each in kept) > MAX_SIZE_M:
        return None
    return ring if is_sound else np.array([(each.real, each.imag) for each in kept + kept[:1]])


def _closed(ring: np.ndarray) -> np.ndarray:
    """Some programs do not repeat the first corner, which leaves no doubt of the shape."""
    is_open = len(ring) > 2 and ring[0].tolist() != ring[-1].tolist()
    return np.concatenate([ring, ring[:1]]) if is_open else ring


def _is_spike(back: complex, ahead: complex) -> bool:
    if min(abs(back), abs(ahead)) < SPIKE_LENGTH_M:
        return False
    return (back * ahead.conjugate()).real > abs(back) * abs(ahead) * math.cos(math.radians(SPIKE_ANGLE_DEG))
