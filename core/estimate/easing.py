"""Pushing apart neighbours that their own poses have moved a little into each other."""

from __future__ import annotations

import numpy as np

from ..data.result import OVERLAP_M2
from ..execution.progress import Progress
from .district import District
from .overlaps import Overlaps

AIM_M2 = 0.6 * OVERLAP_M2  # safely below what is flagged
PROBE_M = 0.05  # the shift by which the overlap's slope is measured
MOST_SPREADS = 2.0  # a block is pushed no further than this many times its own doubt
LEAST_ROOM_M = 0.3  # but any may be pushed this far
ROUNDS = 4  # since a push may make a new overlap


def eased(district: District, poses: np.ndarray, spreads_m: np.ndarray, progress: Progress) -> np.ndarray:
    """(block, 3) poses. The less sure block gives way more, and one that stays as it is does not."""
    overlaps = Overlaps(district)
    result = poses.copy()
    room_m = np.maximum(MOST_SPREADS * spreads_m, LEAST_ROOM_M) * poses.any(axis=1)
    pairs = overlaps.pairs(poses, room_m)
    pushed = set(range(len(poses)))
    for _ in range(ROUNDS):
        to_check = [pair for pair in pairs if not pushed.isdisjoint(pair)]
        pushed = set()
        for one, other in to_check:
            progress.check()
            push = _push_apart(one, other, result, overlaps)
            if push is None or np.hypot(*push) > room_m[one] + room_m[other]:
                continue
            share = room_m[one] / (room_m[one] + room_m[other])
            for at, step in ((one, share * push), (other, (share - 1) * push)):
                result[at, :2] += step
                room_m[at] = max(room_m[at] - np.hypot(*step), 0)
                pushed.add(at)
    return result


def _push_apart(one: int, other: int, poses: np.ndarray, overlaps: Overlaps) -> np.ndarray | None:
    """The shift of `one` that undoes most of a new overlap, if there is one and any shift helps."""

    def area_m2(east_m: float, north_m: float) -> float:
        return overlaps.area_m2(one, poses[one] + (east_m, north_m, 0), other, poses[other])

    now_m2 = area_m2(0, 0)
    if now_m2 < 0.9 * OVERLAP_M2 or now_m2 - overlaps.given_m2(one, other) < 0.9 * OVERLAP_M2:
        return None
    slope = (np.array([area_m2(PROBE_M, 0), area_m2(0, PROBE_M)]) - now_m2) / PROBE_M
    excess_m2 = now_m2 - overlaps.given_m2(one, other) - AIM_M2
    return -excess_m2 * slope / (slope @ slope) if slope @ slope > 1e-6 else None
