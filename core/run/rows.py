"""A run's results as the rows of its layers, a batch at a time."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..data import wkb
from ..data.frame import Projection
from ..data.pose import Pose, composed
from ..data.result import Alignment, Fits, Flag, Status
from ..execution.batches import OnDemand, batches
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..io.geopackage import Batch, Blobs
from ..rasters.scene import Scene
from . import layout
from .run import Run

PENDING = Status.PENDING.value
ROWS_AT_ONCE = 4096  # bounds memory
OUTLINES_AT_ONCE = 512  # of groups, which have many times a building's corners


class Buildings(NamedTuple):
    """Some of the input's features, as they are stored."""

    results: list[tuple]  # their values for our fields
    proposed: Blobs
    shifts: Blobs
    originals: Blobs


class _Job(NamedTuple):
    originals: Sequence[bytes | None]
    placed: list[int]  # the positions among those that have an area. The rest has a row for each
    group_ids: np.ndarray
    fits: Fits
    centroids: np.ndarray


def move_values(pose: Pose) -> tuple[float, float, float, float]:
    return pose.x_m, pose.y_m, pose.shift_m, pose.rotation_deg


def aligned_buildings(
    scene: Scene,
    alignment: Alignment,
    originals: Sequence[bytes | None],
    srs_id: int,
    runner: Runner,
    progress: Progress,
) -> Iterator[Buildings]:
    positions = np.full(len(originals), -1)
    positions[scene.inventory.rows] = np.arange(len(scene.inventory))

    def job(batch: slice) -> _Job:
        placed = np.flatnonzero(positions[batch] >= 0)
        chosen = positions[batch][placed]
        group_ids = alignment.group_of[chosen] + 1
        return _Job(
            originals[batch],
            placed.tolist(),
            group_ids,
            alignment.buildings[chosen],
            scene.inventory.centroids[chosen],
        )

    jobs = OnDemand[_Job](job, batches(len(originals), ROWS_AT_ONCE))
    return runner.results(partial(_moved, scene.projection, srs_id), jobs, progress)


def _moved(projection: Projection, srs_id: int, job: _Job, _: Progress) -> Buildings:
    fits = job.fits
    shifts_m = fits.shifts_at(job.centroids)
    values = zip(
        job.group_ids.tolist(),
        *_move_columns(shifts_m, fits.poses[:, 2]),
        *_verdict_columns(fits),
        _known(fits.uncertainties_m),
        _known(fits.ious),
    )
    moved = projection.move([job.originals[at] or b"" for at in job.placed], fits.pivots, fits.poses)
    starts = projection.from_frame(job.centroids).tolist()
    ends = projection.from_frame(job.centroids + shifts_m).tolist()

    results = [_unmoved(Flag.INVALID)] * len(job.originals)
    proposed = list(job.originals)
    lines: list[bytes | None] = [None] * len(job.originals)
    for at, result, geometry, line in zip(job.placed, values, moved, map(wkb.line, starts, ends)):
        results[at] = result
        proposed[at] = geometry
        lines[at] = line
    return Buildings(results, *(Blobs.of(each, srs_id) for each in (proposed, lines, job.originals)))


def reshaped_geometries(run: Run, originals: Sequence[bytes | None]) -> list[bytes | None]:
    """Of a run that only proposes shapes."""
    shapes = {each.row: each.shape.wkb for each in run.proposals if each.row is not None}
    new = dict(zip(shapes, run.scene.projection.unproject(list(shapes.values()))))
    return wkb.polygon_layer([new.get(row, each) for row, each in enumerate(originals)])


def reshaped_buildings(
    run: Run, proposed: Sequence[bytes | None], originals: Sequence[bytes | None], srs_id: int
) -> Buildings:
    results = [_unmoved(Flag.INVALID)] * len(originals)
    reshaped = {each.row for each in run.proposals}
    inventory = run.scene.inventory
    for row in inventory.rows[inventory.is_sound].tolist():
        results[row] = _unmoved(Flag.NONE if row in reshaped else Flag.NO_DATA)
    no_lines: Sequence[bytes | None] = [None] * len(originals)
    return Buildings(results, *(Blobs.of(each, srs_id) for each in (proposed, no_lines, originals)))


def group_rows(
    alignment: Alignment, projection: Projection, srs_id: int, runner: Runner, progress: Progress
) -> Iterator[Batch]:
    sizes = np.bincount(alignment.group_of)
    parts = batches(len(sizes), OUTLINES_AT_ONCE)
    outlines = OnDemand[list[bytes]](alignment.outlines.get, parts)
    for batch, blobs in zip(parts, runner.results(partial(_stored, projection, srs_id), outlines, progress)):
        fits = alignment.groups[batch]
        numbers = numbers_of(batch)
        rows = zip(
            sizes[batch].tolist(),
            *_move_columns(fits.poses[:, :2], fits.poses[:, 2]),
            *projection.from_frame(fits.pivots).T.tolist(),
            *map(_known, alignment.scores[batch].T),
            *_verdict_columns(fits),
            itertools.repeat(False),
            numbers,
        )
        yield Batch(numbers, list(rows), blobs)


def _stored(projection: Projection, srs_id: int, outlines: Sequence[bytes], _: Progress) -> Blobs:
    return Blobs.of(projection.unproject(outlines), srs_id)


def own_move_rows(alignment: Alignment, rows: np.ndarray) -> Iterator[Batch]:
    """What is left of each building's move without its group's. `rows` are those of the inventory."""
    order = np.argsort(rows)
    for batch in batches(len(order), ROWS_AT_ONCE):
        own = alignment.buildings[order[batch]]
        shared = alignment.groups[alignment.group_of[order[batch]]]
        poses = composed(own.pivots, own.poses, shared.pivots + shared.poses[:, :2], -shared.poses)
        differs = (own.pivots != shared.pivots).any(axis=1) & poses.any(axis=1)
        differs |= (own.poses != shared.poses).any(axis=1)
        values = np.hstack([own.pivots, poses])[differs]
        yield Batch((rows[order[batch]][differs] + 1).tolist(), values.tolist())


def candidate_rows(alignment: Alignment) -> Iterator[Batch]:
    found = alignment.candidates
    for batch in batches(len(alignment.groups), ROWS_AT_ONCE):
        rows: list[tuple] = [(None,) * len(layout.CANDIDATE_FIELDS)] * (batch.stop - batch.start)
        if found:
            columns = zip(found.shortfalls.get(batch), found.second_best_m[batch], found.neighbours_m[batch])
            for at, (shortfall, second_best_m, neighbours_m) in enumerate(columns):
                if shortfall:
                    rows[at] = (found.step_m, shortfall, _as_pose(second_best_m), _as_pose(neighbours_m))
        yield Batch(numbers_of(batch), rows)


def proposal_rows(run: Run, srs_id: int) -> Batch:
    """Numbered on from the groups."""
    first = len(run.alignment.groups) + 1 if run.alignment else 1
    rows = [
        (
            each.change.value,
            None if each.row is None else each.row + 1,
            each.wall_height_m,
            each.note,
            PENDING,
            each.confidence,
            round(each.shape.area, 1),
        )
        for each in run.proposals
    ]
    outlines = run.scene.projection.unproject([each.shape.wkb for each in run.proposals])
    return Batch(range(first, first + len(rows)), rows, Blobs.of(outlines, srs_id))


def numbers_of(batch: slice) -> range:
    return range(batch.start + 1, batch.stop + 1)


def _unmoved(flag: Flag) -> tuple:
    return None, *move_values(Pose()), None, flag.value, PENDING, None, None


def _move_columns(shifts_m: np.ndarray, rotations_deg: np.ndarray) -> list[list[float]]:
    """To the last digit as `move_values` has them, so that an undo restores a row exactly."""
    east_m, north_m = shifts_m.T.tolist()
    return [east_m, north_m, list(map(math.hypot, east_m, north_m)), rotations_deg.tolist()]


def _verdict_columns(fits: Fits) -> list[Iterable[Any]]:
    return [_known(fits.confidences), fits.flags.tolist(), itertools.repeat(PENDING)]


def _known(values: np.ndarray) -> list[float | None]:
    return [None if math.isnan(each) else each for each in values.tolist()]


def _as_pose(shift_m: np.ndarray) -> str | None:
    return None if math.isnan(shift_m[0]) else json.dumps(Pose(*shift_m.tolist()))
