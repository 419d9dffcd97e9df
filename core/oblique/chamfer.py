"""Fitting a prism to the contours of all its views, by Powell's method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..execution.progress import Progress
from .camera import Camera
from .contours import Atlas
from .labels import Labels
from .prism import MIN_HEIGHT_M, Contour, Prism
from .views import Sight

# Beyond a round's reach, a distance counts less and less: that mark has probably no contour of its own.
REACHES_M = (1.5, 1.0, 0.5, 0.25)
STIFFNESS = 0.02  # the cost of a square metre's departure from the start, in missed marks
MAX_MOVE_M = 4.0  # a corner that goes further has found another building
MAX_OVERHANG_M = 2.0  # of eaves
MATCH_M = 0.35  # a mark this near to a contour is on it
MIN_MATCHES = 2  # one could be chance
MATCHED_SHARE = 0.4  # of the visible points of a wall's foot
CROSSING = 0.4  # the sine of the angle between two walls that fix a corner
LEAST_EDGE_M = 5.0  # a lower upright edge is too short in a photo to be told from the end of a foot
NEAR_SHARE = 0.35  # of a wall, that speaks for the corner at its end


@dataclass(frozen=True)
class Refinement:
    unknowns: np.ndarray
    is_seen: np.ndarray  # of each corner, in both directions
    half_seen: np.ndarray  # for one that only one wall shows, that wall's normal; else 0
    has_height: np.ndarray  # of each member
    miss_m: float  # the median distance from a visible mark to its contour

    @property
    def is_moved(self) -> np.ndarray:
        return self.is_seen | (self.half_seen != 0)


@dataclass(frozen=True)
class _Sightings:
    """Visible marks of all views. Over one round, their cells are as good as linear in the unknowns."""

    marks: np.ndarray  # (sighting,): which of the prism's
    cells: np.ndarray  # (2 * sighting,): the row and the column of each in the atlas
    matrix: sparse.csr_matrix  # (2 * sighting, unknown)


def refined(sight: Sight, cameras: Sequence[Camera], labels: Labels, progress: Progress) -> Refinement:
    prism = sight.prism
    marks = sight.prism.marks
    unknowns = prism.start
    count = len(prism.corners)
    atlas = Atlas.of(cameras, labels, prism.placed(unknowns)[0])
    every = np.eye(len(unknowns))

    def fitted(start: np.ndarray, ways: np.ndarray, reach_m: float) -> np.ndarray:
        """The unknowns after the best steps along (way, unknown) directions."""
        from scipy import optimize  # slow to load

        seen = _sightings(sight, cameras, atlas, start)
        matrix = sparse.csr_matrix(seen.matrix @ ways.T)
        departure = start - prism.start

        def cost(steps: np.ndarray) -> float:
            squares = atlas.read(seen.cells + matrix @ steps) ** 2
            misfit = np.sum(squares / (squares + reach_m**2))
            return float(misfit + STIFFNESS * np.sum((departure + steps @ ways) ** 2))

        options = {"xtol": 0.02, "ftol": 1e-3, "maxiter": 5, "direc": np.eye(len(ways)) * reach_m / 5}
        best = optimize.minimize(
            cost, np.zeros(len(ways)), method="Powell", options=options, callback=lambda _: progress.check()
        )
        found = start + best.x @ ways
        found[2 * count : -1] = np.maximum(found[2 * count : -1], MIN_HEIGHT_M)
        found[-1] = np.clip(found[-1], 0, MAX_OVERHANG_M)
        return found

    # First as one piece, so that no wall settles on a neighbour's contour.
    eastward = every[: 2 * count : 2].sum(axis=0)
    northward = every[1 : 2 * count : 2].sum(axis=0)
    whole = np.array([eastward, northward, *every[2 * count : -1]])
    unknowns = fitted(unknowns, whole, REACHES_M[0])
    for reach_m in REACHES_M:
        unknowns = fitted(unknowns, every, reach_m)

    seen = _sightings(sight, cameras, atlas, unknowns)
    misses = atlas.read(seen.cells)
    matched = seen.marks[misses < MATCH_M]
    across = _directions_seen(prism, unknowns, seen.marks, misses < MATCH_M)
    is_near = np.abs(prism.moves(unknowns)) <= MAX_MOVE_M
    is_seen = (np.abs((across[0] * across[1].conj()).imag) > CROSSING) & is_near
    only = np.where(across[0] != 0, across[0], across[1]) * is_near
    moves = np.where(is_seen, prism.moves(unknowns), only * (prism.moves(unknowns) * only.conj()).real)
    eaves = matched[marks.contour[matched] == Contour.EAVES]
    has_height = np.bincount(marks.member[eaves], minlength=len(prism.heights_m)) >= 2 * MIN_MATCHES
    unknowns[: 2 * count] = moves.view(float)
    miss_m = float(np.median(misses)) if len(misses) else 0.0
    return Refinement(unknowns, is_seen, np.where(is_seen, 0, only), has_height, miss_m)


def _directions_seen(
    prism: Prism, unknowns: np.ndarray, visible: np.ndarray, is_match: np.ndarray
) -> np.ndarray:
    """(2, corner) complex directions in which the views fix each corner, or 0.

    A wall's foot fixes it across that wall. With the foot, its upright edge fixes it along the wall.
    """
    marks = prism.marks
    count = len(prism.corners)
    walls = marks.wall[visible]

    def matches(is_chosen: np.ndarray) -> np.ndarray:
        return np.bincount(walls[is_chosen[visible] & is_match], minlength=count)

    is_foot = marks.contour == Contour.FOOT
    is_borne_out = matches(is_foot) >= MATCHED_SHARE * np.bincount(walls[is_foot[visible]], minlength=count)
    normals = prism.normals(unknowns) * is_borne_out
    leaving = normals * (matches(is_foot & (marks.share < NEAR_SHARE)) >= MIN_MATCHES)
    arriving = np.zeros(count, complex)
    arriving[prism.following] = normals * (matches(is_foot & (marks.share > 1 - NEAR_SHARE)) >= MIN_MATCHES)
    is_tall = prism.heights(unknowns)[marks.member] >= LEAST_EDGE_M
    has_edge = matches((marks.contour == Contour.EDGE) & is_tall) > MIN_MATCHES
    first = np.where(leaving != 0, leaving, 1j * arriving * has_edge)
    second = np.where(arriving != 0, arriving, 1j * leaving * has_edge)
    return np.array([first, second])


def _sightings(sight: Sight, cameras: Sequence[Camera], atlas: Atlas, unknowns: np.ndarray) -> _Sightings:
    points, follows = sight.prism.placed(unknowns)
    marks = []
    cells = []
    matrices = []
    for camera, cutout, tops in zip(cameras, atlas.cutouts, atlas.tops):
        here = cutout.cells(camera.project(points))
        at = np.flatnonzero((sight.facing(camera, unknowns, points) > 0) & cutout.shows(here))
        nudged = [cutout.cells(camera.project(points[at] + step)) for step in np.eye(3) / 100]
        slopes = np.nan_to_num(
            np.stack([(each - here[at]) * 100 for each in nudged], axis=2)
        )  # cells a metre
        rows = np.arange(2 * len(at)).repeat(3)
        columns = (3 * at[:, None] + np.arange(3)).repeat(2, axis=0).ravel()
        matrices.append(sparse.csr_matrix((slopes.ravel(), (rows, columns)), (2 * len(at), points.size)))
        cells.append(here[at] + np.outer(tops[sight.prism.marks.contour[at]], (1, 0)))
        marks.append(at)
    return _Sightings(np.concatenate(marks), np.concatenate(cells).ravel(), sparse.vstack(matrices) @ follows)
