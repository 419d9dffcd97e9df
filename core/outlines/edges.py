"""Moving single edges of registered footprints onto the walls.

Edges keep their direction, so right angles stay. Corners move by their place, so shared ones stay shared.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.group import Group
from ..evidence.cues import Cues, CueSource
from ..evidence.reading import reader_across
from ..evidence.walls import Walls
from ..geometry import Shape
from ..progress import Progress
from ..tiles import bounds_of, tiles_of
from .corners import corner_rings, with_corners_moved

STEP_M = 0.125
OFFSETS_M = np.arange(-2.5, 3.5 + STEP_M, STEP_M)
MAX_MOVE_M = 1.6
MIN_MOVE_M = 0.35  # less is within what eaves and pixels account for
MIN_EDGE_M = 0.8
NEARER = 0.1
OWN_SWELL = 0.5  # how far a building's own eaves are believed, where they seem wider than is usual
MIN_SUPPORT = 9.0  # of an edge's best place
CLEAR_GAIN = 1.7  # over the support of where it is
PARALLEL_BELOW = 0.3  # the sine of an angle
MAX_CORNER_MOVE_M = 4.0
EASED = 0.7
TILE_M = 300.0


@dataclass(frozen=True)
class _Ring:
    corners: np.ndarray  # complex, not closed
    profiles: np.ndarray  # (edge, offset): the mean support of the edge if it lay that far out

    @property
    def spans(self) -> np.ndarray:
        return np.roll(self.corners, -1) - self.corners


def refined_shapes(blocks: Sequence[Group], source: CueSource, progress: Progress) -> dict[int, Shape]:
    """By row, the new shape of each footprint that has an edge worth moving. A block's footprints touch."""
    measured, tiles = [], tiles_of(blocks, np.array([block.pivot for block in blocks]), TILE_M)
    for done, tile in enumerate(tiles):
        progress.report(done / len(tiles))
        cues = source.cues(bounds_of(tile, 5.0))
        measured += [(block, _rings(block, cues)) for block in tile]
    swell_m = _usual_swell([ring for _, rings in measured for ring in rings])
    shapes = {}
    for block, rings in measured:
        own_m = swell_m + OWN_SWELL * max(_usual_swell(rings) - swell_m, 0)
        moves = [_corner_moves(ring, _edge_moves(ring, own_m)) for ring in rings]
        if any(each.any() for each in moves):
            new = {
                member.row: with_corners_moved(member.shape, [ring.corners for ring in rings], moves)
                for member in block.members
            }
            if all(shape.is_valid for shape in new.values()):
                shapes.update(
                    {each.row: new[each.row] for each in block.members if new[each.row].wkb != each.shape.wkb}
                )
    return shapes


def _rings(block: Group, cues: Cues) -> list[_Ring]:
    found = []
    for corners in corner_rings(block.outline):
        spans = np.roll(corners, -1) - corners
        counts = np.maximum(np.abs(spans) * 1.5, 2).astype(np.intp)
        edge = np.repeat(np.arange(len(spans)), counts)
        ends = np.minimum(1.0 / np.abs(spans), 0.3)[edge]  # near a corner, the next wall shows too
        shares = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
        points, normals = (
            corners[edge] + spans[edge] * (ends + shares * (1 - 2 * ends)),
            (-1j * spans / np.abs(spans))[edge],
        )
        walls = Walls(points[:, None].view(float), normals[:, None].view(float), shares, shares, edge)
        support = cues.edge(
            reader_across(cues, walls, OFFSETS_M), *walls.normals.T.astype(np.float32)[:, :, None]
        )
        found.append(_Ring(corners, np.add.reduceat(support, np.cumsum(counts) - counts) / counts[:, None]))
    return found


def _usual_swell(rings: Sequence[_Ring]) -> float:
    """How far outside the walls this raster shows edges: errors of drawing go both ways, fattening one."""
    profiles, lengths = (
        np.concatenate(each) for each in zip(*((ring.profiles, np.abs(ring.spans)) for ring in rings))
    )
    is_clear = (profiles.max(axis=1) > MIN_SUPPORT) & (lengths > MIN_EDGE_M)
    return (
        float(np.clip(np.median(OFFSETS_M[profiles[is_clear].argmax(axis=1)]), 0, 1.5))
        if is_clear.sum() >= 3
        else 0.0
    )


def _edge_moves(ring: _Ring, swell_m: float) -> np.ndarray:
    moves = OFFSETS_M - swell_m
    profiles = ring.profiles * (np.abs(moves) <= MAX_MOVE_M)
    best = np.argmax(profiles * (1 - NEARER * moves**2), axis=1)  # of two walls, the nearer
    peaks = profiles[np.arange(len(best)), best]
    crest = (np.abs(moves - moves[best, None]) <= 0.5) * np.maximum(profiles - 0.7 * peaks[:, None], 0)
    found = crest @ moves / (crest.sum(axis=1) + 1e-9)
    is_clear = (peaks > MIN_SUPPORT) & (peaks > CLEAR_GAIN * profiles[:, np.abs(moves).argmin()])
    return found * (is_clear & (np.abs(found) >= MIN_MOVE_M) & (np.abs(ring.spans) >= MIN_EDGE_M))


def _corner_moves(ring: _Ring, outward_m: np.ndarray) -> np.ndarray:
    """To where each corner's two moved edges cross. An edge about to turn over holds back its neighbours."""
    normals = -1j * ring.spans / np.abs(ring.spans)
    for _ in range(len(normals) + 20):
        before, earlier_m = np.roll(normals, 1), np.roll(outward_m, 1)
        sine = (normals / before).imag
        crossing = (
            1j * (outward_m * before - earlier_m * normals) / np.where(np.abs(sine) < PARALLEL_BELOW, 1, sine)
        )
        moves = np.where(
            np.abs(sine) < PARALLEL_BELOW, (outward_m * normals + earlier_m * before) / 2, crossing
        )
        is_spoilt = ((ring.spans + np.roll(moves, -1) - moves) / ring.spans).real < 0.1
        is_spoilt |= np.abs(moves) > MAX_CORNER_MOVE_M
        if not is_spoilt.any():
            return moves
        outward_m = outward_m * np.where(is_spoilt | np.roll(is_spoilt, 1) | np.roll(is_spoilt, -1), EASED, 1)
    return 0 * normals
