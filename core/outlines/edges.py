"""Moving single walls of registered footprints to where the raster shows them.

A wall's offset has a prior whose spread is estimated from the scene, so well-drawn outlines stay as they are.
Walls keep their direction, so right angles stay. Corners move by their place, so shared ones stay shared.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..data.group import Group
from ..evidence.cues import PROFILE_STEP_M, Cues
from ..evidence.reading import reader_across
from ..evidence.sources import cue_sources
from ..evidence.walls import Walls
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..maths.geometry import Shape
from ..maths.sets import expanded, starts_of
from ..rasters.scene import Scene
from .corners import corner_moves, corner_rings, with_corners_moved

READ_M = np.arange(-3.25, 4.25 + PROFILE_STEP_M / 2, PROFILE_STEP_M)  # outside a wall
MOVES_M = np.arange(-1.75, 1.76, PROFILE_STEP_M / 2)  # that are tried for a wall
SWELLS_M = np.arange(-0.25, 1.26, 0.05)  # how far outside its wall a scene may show a roof's edge
SHIFTS_M = np.arange(-0.8, 0.81, 0.05)  # along each axis, of the raster against all footprints
SCATTERS_M = np.arange(0.04, 1.2, 0.02)  # of a scene's edges about their walls
MAX_WALLS = 5000  # from which those are estimated
USUAL_WALL_M = 8.0  # whose evidence counts once
MOST_WEIGHT = 1.6  # of a longer one, whose errors repeat along it
PROFILE_WEIGHT = 1.3  # of the cues' log odds for a roof's edge
EDGE_WEIGHT = 0.2  # and of the crest alone, besides
SHARP_EDGE_WEIGHT = 0.8  # for the scatter, which a broad likelihood would hide
HIDDEN_SHARE = 0.02  # of that likelihood's peak, since a wall may be under a tree
BLUR_M = 0.1  # of the likelihood: no edge is surer than this
# Even true walls scatter about their edges, by eaves that differ and by the pixels.
LEAST_NOISE_M = 0.18
NOISE_PER_DSM_PIXEL = 0.3
NOISE_PER_PHOTO_PIXEL = 0.7
RAGGED_M = 0.7  # a scatter beyond this is the raster's own, as that of stereo matching is
SPREAD_PER_SCATTER = 1.6  # the prior is wider, since the nearest edge is often not the wall's
LEAST_SPREAD_M = 0.03  # of the prior, for outlines that are true
BLUNDER_SHARE = 0.002  # of walls, which are off by about the next
BLUNDER_M = 1.0  # a wall traced along a shadow or a path
MIN_MOVE_M = 0.05  # less is not worth a proposal
MIN_GAIN = 0.01  # of IoU, as expected
TILE_M = 300.0  # bounds the memory of the cues


class Refined(NamedTuple):
    shape: Shape
    gain: float  # the expected rise of IoU
    spread_m: float  # of the scene's errors of drawing
    log_odds: float  # how much likelier the raster makes the moved walls than the old ones, on average


@dataclass(frozen=True)
class _Ring:
    corners: np.ndarray  # complex, not closed
    normals: np.ndarray  # of its walls, likewise
    likelihoods: np.ndarray  # (wall, `READ_M`): of the roof's edge lying that far out, against none showing
    sharp: np.ndarray  # likewise, from the edge's crest alone


class _Misfit(NamedTuple):
    """How a scene's roof edges lie to its walls. Neither a swell nor a shift is an error of shape."""

    swell_m: float
    shift_m: complex
    scatter_m: float

    def outward_m(self, normals: np.ndarray) -> np.ndarray:
        return self.swell_m + (normals.conj() * self.shift_m).real


def refined_shapes(blocks: Sequence[Group], scene: Scene, progress: Progress) -> dict[int, Refined] | None:
    """By row, the new shape of each footprint whose block clearly gains. None if the raster is too ragged."""
    source = cue_sources(scene.dsm, scene.image)[0]
    measured = []
    tiles = tiles_of(blocks, np.array([block.pivot for block in blocks]), TILE_M)
    for done, tile in enumerate(tiles):
        progress.report(done / len(tiles))
        cues = source.cues(bounds_of(tile, 5.0))
        for block in tile:
            measured.append((block, [_measured(each, cues) for each in corner_rings(block.outline)]))
    all_rings = [ring for _, rings in measured for ring in rings]
    normals = np.concatenate([ring.normals for ring in all_rings])
    misfit = _misfit(np.concatenate([ring.likelihoods for ring in all_rings]), normals)
    scatter_m = _misfit(np.concatenate([ring.sharp for ring in all_rings]), normals).scatter_m
    if scatter_m > RAGGED_M:
        return None
    per_pixel = NOISE_PER_DSM_PIXEL if scene.dsm else NOISE_PER_PHOTO_PIXEL
    noise_m = max(LEAST_NOISE_M, per_pixel * scene.surfaces[0].native_pixel_m)
    spread_m = max(SPREAD_PER_SCATTER * math.sqrt(max(scatter_m**2 - noise_m**2, 0)), LEAST_SPREAD_M)
    found = {}
    for block, rings in measured:
        progress.check()
        found.update(_refined(block, rings, misfit, spread_m))
    return found


def _measured(corners: np.ndarray, cues: Cues) -> _Ring:
    spans = np.roll(corners, -1) - corners
    lengths_m = np.abs(spans)
    counts = np.maximum(lengths_m * 1.5, 2).astype(np.intp)
    starts = starts_of(counts)
    wall, ranks = expanded(counts)
    ends = np.minimum(0.7 / lengths_m, 0.3)[wall]  # near a corner, the next wall shows too
    shares = (ranks + 0.5) / counts[wall]
    points = corners[wall] + spans[wall] * (ends + shares * (1 - 2 * ends))
    normals = -1j * spans / lengths_m
    walls = Walls.facing(points[:, None].view(float), normals[wall, None].view(float))
    east, north = walls.normals.T.astype(np.float32)[:, :, None]
    read = reader_across(cues, walls, READ_M)
    weights = (np.minimum(np.sqrt(lengths_m / USUAL_WALL_M), MOST_WEIGHT) / counts)[:, None]
    profiles = np.add.reduceat(cues.profile(read, east, north), starts) * weights
    edges = np.add.reduceat(cues.edge(read, east, north), starts) * weights
    likelihoods = np.exp(PROFILE_WEIGHT * profiles + EDGE_WEIGHT * edges)
    blurred = ndimage.gaussian_filter1d(likelihoods, BLUR_M / PROFILE_STEP_M, axis=1)
    sharp = np.exp(SHARP_EDGE_WEIGHT * (edges - edges.max(axis=1, keepdims=True)))
    return _Ring(corners, normals, blurred + 1, sharp + HIDDEN_SHARE)


def _at_moves(likelihoods: np.ndarray, outward_m: np.ndarray) -> np.ndarray:
    """(wall, `MOVES_M`), if each wall in its place has its edge this far out."""
    steps, shares = np.divmod((MOVES_M + outward_m[:, None] - READ_M[0]) / PROFILE_STEP_M, 1)
    below = steps.astype(np.intp).clip(0, len(READ_M) - 2)
    walls = np.arange(len(below))[:, None]
    return likelihoods[walls, below] * (1 - shares) + likelihoods[walls, below + 1] * shares


def _prior(spread_m: float) -> np.ndarray:
    usual, blunder = (np.exp(-0.5 * (MOVES_M / each) ** 2) for each in (spread_m, BLUNDER_M))
    return (1 - BLUNDER_SHARE) * usual / usual.sum() + BLUNDER_SHARE * blunder / blunder.sum()


def _misfit(likelihoods: np.ndarray, normals: np.ndarray) -> _Misfit:
    """By maximum likelihood, an unknown at a time. Errors of drawing go both ways, and eaves only one."""
    every = len(normals) // MAX_WALLS + 1
    priors = np.array([_prior(each) for each in SCATTERS_M])

    def likeliest(trials: Sequence[_Misfit]) -> _Misfit:
        moved = (_at_moves(likelihoods[::every], each.outward_m(normals[::every])) for each in trials)
        fits = np.array([np.log(each @ priors.T).sum(axis=0) for each in moved])
        trial, scatter = np.unravel_index(fits.argmax(), fits.shape)
        return trials[int(trial)]._replace(scatter_m=float(SCATTERS_M[scatter]))

    found = _Misfit(0.0, 0j, 0.0)
    for _ in range(2):
        found = likeliest([found._replace(swell_m=each) for each in SWELLS_M])
        found = likeliest([found._replace(shift_m=complex(each, found.shift_m.imag)) for each in SHIFTS_M])
        found = likeliest([found._replace(shift_m=complex(found.shift_m.real, each)) for each in SHIFTS_M])
    return found


def _refined(block: Group, rings: Sequence[_Ring], misfit: _Misfit, spread_m: float) -> dict[int, Refined]:
    moves = []
    gained_m2 = 0.0
    weighted_log_odds = 0.0
    for ring in rings:
        likelihoods = _at_moves(ring.likelihoods, misfit.outward_m(ring.normals))
        posteriors = likelihoods * _prior(spread_m)
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        outward_m = posteriors @ MOVES_M
        nearer_m = (posteriors * (np.abs(MOVES_M) - np.abs(MOVES_M - outward_m[:, None]))).sum(axis=1)
        is_moved = (nearer_m > 0) & (np.abs(outward_m) >= MIN_MOVE_M)
        moves.append(corner_moves(ring.corners, outward_m * is_moved))
        gains_m2 = nearer_m * is_moved * np.abs(np.roll(ring.corners, -1) - ring.corners)
        gained_m2 += gains_m2.sum()
        ratios = likelihoods / likelihoods[:, [len(MOVES_M) // 2]]
        weighted_log_odds += gains_m2 @ (posteriors * np.log(ratios)).sum(axis=1)
    gain = gained_m2 / block.outline.area
    if gain < MIN_GAIN:
        return {}
    corners = [ring.corners for ring in rings]
    shapes = {each: with_corners_moved(each.shape, corners, moves) for each in block.members}
    if not all(shape.is_valid for shape in shapes.values()):
        return {}
    changed = {each: shape for each, shape in shapes.items() if shape.wkb != each.shape.wkb}
    log_odds = weighted_log_odds / gained_m2
    return {each.row: Refined(shape, gain, spread_m, log_odds) for each, shape in changed.items()}
