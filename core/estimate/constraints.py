"""What no pose may do: follow a decoy, put two blocks on one roof, overlap anew, or pass the limits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.footprint import moved_shape
from ..data.pose import displacement, moved_bounds
from ..data.result import OVERLAP_M2, SAME_PLACE_M
from ..data.settings import Settings
from ..data.shift_grid import ShiftGrid
from ..execution.progress import Progress
from ..maths.geometry import BOX_CORNERS, Shape, box_pairs, oriented_rings
from ..maths.scanlines import within_rings
from ..rasters import filters
from . import parameters
from .blocks import Blocks
from .posterior import Posterior

PROBE_M = 0.05  # the shift by which an overlap's slope is measured


def off_decoys(posterior: Posterior, decoy_share: float) -> Posterior:
    """Strays go back to the district's shift where a decoy has more likely drawn them than their own error.

    That is so if nearly all of the district's walls share one shift. The strays stay in doubt.
    """
    likelihood = posterior.likelihood
    weights = likelihood.weights * posterior.is_placed
    if not (decoy_share and weights.any()):
        return posterior
    common_m = np.median(posterior.shifts_m[weights > 0], axis=0)
    is_stray = np.hypot(*(posterior.shifts_m - common_m).T) > SAME_PLACE_M
    stray_share = np.average(is_stray, weights=weights)
    if decoy_share * (1 - stray_share) <= stray_share:
        return posterior
    is_ruled_out = is_stray[:, None, None] & ~posterior.grid.within(common_m[None], SAME_PLACE_M)
    return replace(
        posterior,
        prior_chances=np.where(is_ruled_out, 0, posterior.prior_chances),
        rightly_called=posterior.rightly_called * np.where(is_stray, decoy_share, 1),
    )


def one_block_per_roof(blocks: Blocks, posterior: Posterior, progress: Progress) -> Posterior:
    """Of two blocks on one roof, the one that loses less gives way. A close call leaves both in doubt."""
    overlaps = _Overlaps(blocks, posterior.prior.has_say)
    rightly_called = posterior.rightly_called.copy()
    for _ in range(parameters.CONSTRAINT_ROUNDS):
        poses = posterior.poses
        log_odds = posterior.likelihood.log_odds.copy()
        yielding: set[int] = set()
        for pair in overlaps.pairs(poses, np.zeros(len(blocks)), parameters.ALIKE_M / 2):
            progress.check()
            smaller_m2 = min(blocks.groups[at].area_m2 for at in pair)
            if (
                yielding & set(pair)
                or overlaps.area_m2(*pair, poses) < parameters.SAME_ROOF_SHARE * smaller_m2
            ):
                continue
            penalties = []
            for at, other in (pair, pair[::-1]):
                moving = overlaps.placed(at, posterior.likelihood.starts[at])
                areas_m2 = _overlap_per_shift(moving, overlaps.placed(other, poses[other]), posterior.grid)
                excess = np.maximum(areas_m2 / smaller_m2 - parameters.SAME_ROOF_SHARE, 0)
                penalties.append(parameters.SAME_ROOF_PENALTY * excess)
            left = np.sum(posterior.chances[list(pair)] * np.exp(-np.array(penalties)), axis=(1, 2))
            loser = int(np.argmax(left))
            log_odds[pair[loser]] -= penalties[loser]
            yielding.add(pair[loser])
            rightly_called[list(pair)] *= left[loser] / left.sum()
        if not yielding:
            break
        likelihood = replace(posterior.likelihood, log_odds=log_odds)
        posterior = replace(posterior, likelihood=likelihood, rightly_called=rightly_called.copy())
    return posterior


def eased(
    blocks: Blocks, poses: np.ndarray, spreads_m: np.ndarray, has_say: np.ndarray, progress: Progress
) -> np.ndarray:
    """(block, 3) poses, with neighbours pushed apart that have moved a little into each other.

    The block with the larger of (block,) spreads gives way more, and one that stays as it is does not.
    """
    overlaps = _Overlaps(blocks, has_say)
    result = poses.copy()
    room_m = np.maximum(parameters.MOST_PUSH * spreads_m, parameters.LEAST_PUSH_M) * poses.any(axis=1)
    pairs = overlaps.pairs(poses, room_m)
    pushed = set(range(len(poses)))
    for _ in range(parameters.CONSTRAINT_ROUNDS):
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


def limited(poses: np.ndarray, starts: np.ndarray, settings: Settings) -> np.ndarray:
    """(block, 3) poses, cut short at the limits. Those count from the starts if the shift is automatic."""
    origins = starts * settings.is_shift_automatic
    own = poses - origins
    own[:, :2] /= np.maximum(np.hypot(own[:, :1], own[:, 1:2]) / settings.reach_m, 1)
    own[:, 2] = np.clip(own[:, 2], -settings.max_rotation_deg, settings.max_rotation_deg)
    return origins + own


class _Overlaps:
    """Which blocks a set of poses puts on top of each other, and by how much."""

    def __init__(self, blocks: Blocks, has_say: np.ndarray) -> None:
        self._has_say = has_say
        self._blocks = blocks
        self._gaps_m = dict(zip(map(tuple, np.sort(blocks.links).tolist()), blocks.gaps_m.tolist()))
        self._nested = set(map(tuple, np.sort(blocks.nested).tolist()))
        self._placed: dict[tuple[float, ...], Shape] = {}

    def pairs(
        self, poses: np.ndarray, slack_m: np.ndarray, least_move_m: float = 0.0
    ) -> list[tuple[int, int]]:
        """Blocks that may meet under (block, 3) poses, or with (block,) slack around those.

        Blocks that move against each other by no more than `least_move_m` are left out.
        """
        blocks = self._blocks
        boxes = moved_bounds(np.array([group.bounds for group in blocks.groups]), blocks.pivots, poses)
        pairs = box_pairs(boxes)
        pairs = pairs[self._has_say[pairs].all(axis=1)]
        one, other = pairs.T
        is_apart = np.hypot(*(poses[one, :2] - poses[other, :2]).T) > least_move_m
        # A point that both come to cover lies in both boxes, and came from places at least their gap apart.
        shared = np.hstack(
            [np.maximum(boxes[one, :2], boxes[other, :2]), np.minimum(boxes[one, 2:], boxes[other, 2:])]
        )
        corners = shared[:, BOX_CORNERS].swapaxes(0, 1)
        first, second = (
            displacement(corners - blocks.pivots[at] - poses[at, :2], -poses[at]) for at in (one, other)
        )
        closing_m = np.linalg.norm(first - second, axis=2).max(axis=0) + slack_m[one] + slack_m[other]
        return [
            (one, other)
            for (one, other), reach_m in zip(pairs[is_apart].tolist(), closing_m[is_apart])
            if (one, other) not in self._nested and reach_m >= self._least_gap_m(one, other)
        ]

    def placed(self, at: int, pose: np.ndarray) -> Shape:
        key = (at, *pose.tolist())
        if key not in self._placed:
            group = self._blocks.groups[at]
            self._placed[key] = moved_shape(group.outline, group.pivot, pose) if pose.any() else group.outline
        return self._placed[key]

    def area_m2(self, one: int, other: int, poses: np.ndarray, nudge: tuple[float, ...] = (0, 0, 0)) -> float:
        """The overlap of two blocks under (block, 3) poses, with the first one nudged further."""
        first = self.placed(one, poses[one] + nudge)
        second = self.placed(other, poses[other])
        return first.intersection(second).area if first.intersects(second) else 0.0

    def _least_gap_m(self, one: int, other: int) -> float:
        groups = self._blocks.groups
        are_sound = groups[one].is_sound and groups[other].is_sound
        return self._gaps_m.get((one, other), self._blocks.link_m if are_sound else 0.0)


def _push_apart(one: int, other: int, poses: np.ndarray, overlaps: _Overlaps) -> np.ndarray | None:
    """The shift of `one` that brings a new overlap well below what is flagged, if one is needed and helps."""
    now_m2 = overlaps.area_m2(one, other, poses)
    if now_m2 < OVERLAP_M2:
        return None
    new_m2 = now_m2 - overlaps.area_m2(one, other, np.zeros_like(poses))
    if new_m2 < OVERLAP_M2:
        return None
    probed_m2 = [overlaps.area_m2(one, other, poses, nudge) for nudge in ((PROBE_M, 0, 0), (0, PROBE_M, 0))]
    slope = (np.array(probed_m2) - now_m2) / PROBE_M
    return (OVERLAP_M2 / 2 - new_m2) * slope / (slope @ slope) if slope @ slope > 1e-6 else None


def _overlap_per_shift(moving: Shape, fixed: Shape, grid: ShiftGrid) -> np.ndarray:
    """(north, east): the area that the two share under each shift of the first, in square metres."""
    reach_m = grid.axis_m[-1]
    low = np.maximum(moving.bounds[:2], np.subtract(fixed.bounds[:2], reach_m))
    high = np.minimum(moving.bounds[2:], np.add(fixed.bounds[2:], reach_m))
    counts = np.maximum(np.ceil((high - low) / grid.step_m), 1)

    def mask(shape: Shape, rim: int) -> np.ndarray:
        xs, ys = (
            start + (np.arange(-rim, count + rim) + 0.5) * grid.step_m for start, count in zip(low, counts)
        )
        return within_rings(oriented_rings(shape), xs, ys).astype(float)

    cells = filters.correlation(mask(fixed, grid.radius), mask(moving, 0))
    return np.rint(cells) * grid.step_m**2
