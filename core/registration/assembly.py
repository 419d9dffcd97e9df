"""From the poses of a scene's blocks to its flags and groups, and to what a reviewer sees of each group."""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.footprint import moved_geometries, union_of
from ..data.result import Alignment, Candidates, Fits
from ..execution.batches import OnDemand, batches
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..execution.spool import Spool
from ..maths.sets import Partition
from ..rasters.scene import Scene
from .flags import building_flags, flags_of_wholes
from .groups import gathered, merged
from .parts import hosts_of
from .rivals import around_no_shift, second_best
from .scene_results import SceneResults

GROUPS_PER_JOB = 500  # enough to be worth sending to a worker


class _Job(NamedTuple):
    """Some groups. All but `ends` and `shifts_m` has a row for each of their blocks."""

    ends: list[int]  # of each group's blocks
    shifts_m: np.ndarray  # (group, 2)
    fits: Fits
    outlines: list[bytes]
    shortfalls: list[bytes]
    neighbours_m: np.ndarray
    starts_m: np.ndarray  # the shifts around which the shortfalls lie


class _Described(NamedTuple):
    """One group."""

    outline: bytes
    shortfall: bytes = b""
    second_best_m: Sequence[float] = (math.nan, math.nan)
    neighbours_m: Sequence[float] = (math.nan, math.nan)


def assembled(found: SceneResults, scene: Scene, runner: Runner, progress: Progress) -> Alignment:
    blocks = found.blocks
    buildings = found.buildings
    hosts = hosts_of(found)
    is_part = hosts[blocks.block_of] >= 0
    buildings[is_part] = buildings[hosts[blocks.block_of[is_part]]]
    hosts = np.where(hosts < 0, np.arange(len(blocks)), blocks.block_of[hosts])  # now the hosts' blocks
    host_of = hosts[blocks.block_of]
    buildings.flags[:] = building_flags(buildings, scene, runner, progress.part(0, 0.5))

    left = np.flatnonzero(hosts == np.arange(len(blocks)))  # the blocks that ride with no other
    footprints = Partition(np.searchsorted(left, host_of))
    fits = found.fits[left]
    fits.flags[:] = flags_of_wholes(fits.flags, buildings.flags, footprints)
    links = blocks.gaps.pairs
    links = np.searchsorted(left, links[(hosts[links] == links).all(axis=1)])
    links = links[np.equal(*found.parts[left][links].T)]
    starts = found.starts[left] * fits.poses.any(axis=1, keepdims=True)
    groups = gathered(
        replace(fits, poses=fits.poses - starts), blocks.bounds[left], footprints.sizes, links, progress
    )

    group_fits = merged(fits, blocks.areas_m2[left], groups)
    scores = groups.means(found.scores[left], blocks.areas_m2[left])

    def job(batch: slice) -> _Job:
        numbers = left[groups.members(batch)]
        return _Job(
            np.cumsum(groups.sizes[batch]).tolist(),
            group_fits.poses[batch, :2],
            found.fits[numbers],
            found.outlines.get(numbers),
            found.shortfalls.get(numbers),
            found.neighbours_m[numbers],
            found.starts[numbers, :2],
        )

    outlines = Spool(len(groups))
    unknown = np.full((len(groups), 2), np.nan)
    candidates = Candidates(Spool(len(groups)), found.step_m, unknown, unknown.copy())
    parts = batches(len(groups), GROUPS_PER_JOB)
    results = runner.results(
        partial(_described, found.step_m), OnDemand[_Job](job, parts), progress.part(0.5, 1)
    )
    for batch, described in zip(parts, results):
        outlines.put(batch, [each.outline for each in described])
        candidates.shortfalls.put(batch, [each.shortfall for each in described])
        candidates.second_best_m[batch] = [each.second_best_m for each in described]
        candidates.neighbours_m[batch] = [each.neighbours_m for each in described]
    return Alignment(buildings, groups.labels[footprints.labels], group_fits, scores, outlines, candidates)


def _described(step_m: float, job: _Job, progress: Progress) -> list[_Described]:
    moved = moved_geometries(job.outlines, job.fits.pivots, job.fits.poses)
    described = []
    for start, end, shift_m in zip([0, *job.ends], job.ends, job.shifts_m):
        progress.check()
        outline = moved[start] if end == start + 1 else union_of(moved[start:end]).wkb
        if not any(job.shortfalls[start:end]):
            described.append(_Described(outline))
            continue
        shortfall = _together(job.shortfalls[start:end])
        steps = np.rint(job.starts_m[start:end].mean(axis=0) / step_m).astype(np.intp)
        rival_m = second_best(shortfall, step_m, shift_m - steps * step_m) + steps * step_m
        shortfall = around_no_shift(shortfall, steps)
        neighbours_m = _median(job.neighbours_m[start:end])
        described.append(
            _Described(outline, zlib.compress(shortfall.tobytes(), 1), rival_m.tolist(), neighbours_m)
        )
    return described


def _together(shortfalls: Sequence[bytes]) -> np.ndarray:
    """(north, east): how well the blocks fit, on average, if they all take the same shift."""
    known = [np.frombuffer(each, np.uint8).reshape(math.isqrt(len(each)), -1) for each in shortfalls if each]
    if len(shortfalls) == 1:
        return known[0]
    mean = np.mean(known, axis=0)
    return np.rint(mean - mean.min()).astype(np.uint8)


def _median(shifts_m: np.ndarray) -> list[float]:
    """Of those of (n, 2) shifts that are known."""
    known = shifts_m[~np.isnan(shifts_m[:, 0])]
    return (np.median(known, axis=0) if len(known) > 1 else known[0] if len(known) else shifts_m[0]).tolist()
