"""Fitting a prism to the contours of all its views, by Powell's method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from ..progress import Progress
from .camera import Camera
from .contours import Atlas
from .labels import Labels
from .prism import MIN_HEIGHT_M, Contour
from .views import Sight

# Beyond a round's reach, a distance counts less and less: that mark has probably no contour of its own.
REACHES_M = (1.5, 1.0, 0.5, 0.25)
STIFFNESS = 0.02  # the cost of a square metre's departure from the start, in missed marks
MAX_MOVE_M, MAX_OVERHANG_M = 4.0, 2.0
MATCH_M = 0.35
MIN_MATCHES = 2
NEAR_SHARE = 0.35  # of a wall, that speaks for the corner at its end


@dataclass(frozen=True)
class Refinement:
    unknowns: np.ndarray
    is_seen: np.ndarray  # of each corner
    has_height: np.ndarray  # of each member
    miss_m: float  # the median distance from a visible mark to its contour


@dataclass(frozen=True)
class _Sightings:
    """Visible marks of all views. Over one round, their cells are as good as linear in the unknowns."""

    marks: np.ndarray
    cells: np.ndarray
    matrix: sparse.csr_matrix


def refined(sight: Sight, cameras: Sequence[Camera], labels: Labels, progress: Progress) -> Refinement:
    prism, marks = sight.prism, sight.prism.marks
    unknowns, count = prism.start, len(prism.corners)
    atlas, every = Atlas.of(cameras, labels, prism.placed(unknowns)[0]), np.eye(len(unknowns))

    def fitted(start: np.ndarray, ways: np.ndarray, reach_m: float) -> np.ndarray:
        seen = _sightings(sight, cameras, atlas, start)
        matrix, departure = sparse.csr_matrix(seen.matrix @ ways.T), start - prism.start

        def cost(steps: np.ndarray) -> float:
            squares = atlas.read(seen.cells + matrix @ steps) ** 2
            return float(
                np.sum(squares / (squares + reach_m**2)) + STIFFNESS * np.sum((departure + steps @ ways) ** 2)
            )

        options = {"xtol": 0.02, "ftol": 1e-3, "maxiter": 5, "direc": np.eye(len(ways)) * reach_m / 5}
        found = (
            start
            + optimize.minimize(
                cost,
                np.zeros(len(ways)),
                method="Powell",
                options=options,
                callback=lambda _: progress.check(),
            ).x
            @ ways
        )
        found[2 * count : -1] = np.maximum(found[2 * count : -1], MIN_HEIGHT_M)
        found[-1] = np.clip(found[-1], 0, MAX_OVERHANG_M)
        return found

    # First as one piece, so that no wall settles on a neighbour's contour.
    whole = np.array(
        [every[: 2 * count : 2].sum(axis=0), every[1 : 2 * count : 2].sum(axis=0), *every[2 * count : -1]]
    )
    unknowns = fitted(unknowns, whole, REACHES_M[0])
    for reach_m in REACHES_M:
        unknowns = fitted(unknowns, every, reach_m)

    seen = _sightings(sight, cameras, atlas, unknowns)
    misses = atlas.read(seen.cells)
    matched = seen.marks[misses < MATCH_M]
    low = matched[
        (marks.contour[matched] != Contour.EAVES) & (np.abs(marks.share[matched] - 0.5) > 0.5 - NEAR_SHARE)
    ]
    corners = np.where(marks.share[low] < 0.5, marks.wall[low], prism.following[marks.wall[low]])
    is_seen = (np.bincount(corners, minlength=count) >= MIN_MATCHES) & (
        np.abs(prism.moves(unknowns)) <= MAX_MOVE_M
    )
    eaves = matched[marks.contour[matched] == Contour.EAVES]
    has_height = np.bincount(marks.member[eaves], minlength=len(prism.heights_m)) >= 2 * MIN_MATCHES
    unknowns[: 2 * count] *= np.repeat(is_seen, 2)
    return Refinement(unknowns, is_seen, has_height, float(np.median(misses)) if len(misses) else 0.0)


def _sightings(sight: Sight, cameras: Sequence[Camera], atlas: Atlas, unknowns: np.ndarray) -> _Sightings:
    points, follows = sight.prism.placed(unknowns)
    marks, cells, matrices = [], [], []
    for camera, cutout, tops in zip(cameras, atlas.cutouts, atlas.tops):
        here = cutout.cells(camera.project(points))
        at = np.flatnonzero((sight.facing(camera, unknowns, points) > 0) & cutout.shows(here))
        slopes = np.stack(
            [(cutout.cells(camera.project(points[at] + step)) - here[at]) * 100 for step in np.eye(3) / 100],
            axis=2,
        )
        rows, columns = np.broadcast_arrays(
            np.arange(2 * len(at)).reshape(-1, 2, 1), 3 * at[:, None, None] + np.arange(3)
        )
        matrices.append(
            sparse.csr_matrix(
                (np.nan_to_num(slopes).ravel(), (rows.ravel(), columns.ravel())), (2 * len(at), points.size)
            )
        )
        cells.append(here[at] + np.outer(tops[sight.prism.marks.contour[at]], (1, 0)))
        marks.append(at)
    return _Sightings(np.concatenate(marks), np.concatenate(cells).ravel(), sparse.vstack(matrices) @ follows)
