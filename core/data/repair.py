"""A usable shape from whatever geometry a feature has. The feature itself is never changed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely.wkb
from shapely.ops import unary_union
from shapely.validation import make_valid

from ..geometry import Shape, as_multipolygon
from . import wkb

Polygons = list[list[np.ndarray]]

MAX_VERTICES = 50_000
MAX_SIZE_M = 2500.0  # the largest buildings are about 1.5 km long
SPIKE_ANGLE_DEG = 12.0
SPIKE_LENGTH_M = 8.0


class Repaired(NamedTuple):
    shape: Shape
    is_sound: bool  # as it was given
    polygons: Polygons


def repaired(geometry: bytes) -> Repaired | None:
    """None if there is no area, or it is past the limits. `geometry` is in metres."""
    given = wkb.polygons(geometry)
    if sum(len(ring) for rings in given for ring in rings) > MAX_VERTICES:
        return None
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
            kept, is_sound = blunt, False
    if len(kept) < 3 or max(abs(each - kept[0]) for each in kept) > MAX_SIZE_M:
        return None
    return ring if is_sound else np.array([(each.real, each.imag) for each in kept + kept[:1]])


def _is_spike(back: complex, ahead: complex) -> bool:
    if min(abs(back), abs(ahead)) < SPIKE_LENGTH_M:
        return False
    return (back * ahead.conjugate()).real > abs(back) * abs(ahead) * math.cos(math.radians(SPIKE_ANGLE_DEG))
