"""What the raster shows at each building, once its block is in place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.result import SAME_PLACE_M
from ..evidence.cues import WEAK_SUPPORT, Cues
from ..evidence.reading import reader_at
from ..evidence.walls import Walls
from ..execution.batches import batches
from ..execution.progress import Progress
from ..maths.chances import LEAST_LOG
from . import parameters
from .blocks import Blocks
from .fusion import Lead
from .likelihood import Likelihood
from .posterior import Posterior

BUILDINGS_PER_BATCH = 64  # whose maps stay in the processor's cache
SEEN_AT_M = -1.0  # outside the wall: a sensor may miss its foot, and still see the roof


@dataclass(frozen=True)
class Inspection:
    scores: np.ndarray  # (block, 2): the mean support of its walls, at its start and in its place
    leans_m: np.ndarray  # (block,): of the roof from the foot of its walls, where the source shows that
    supports: np.ndarray  # (building,): the mean support of its own outer walls
    contradictions: np.ndarray  # (building,): log odds, by the walls near it, that it belongs elsewhere
    is_missing: np.ndarray  # (building,)
    is_unseen: np.ndarray  # (building,)

    @classmethod
    def of(
        cls, blocks: Blocks, coarse: Posterior, leads: Sequence[Lead], poses: np.ndarray, progress: Progress
    ) -> Inspection:
        of_block = blocks.members.labels
        totals = np.zeros((5, len(of_block)))
        walls_m, seen_m, seen_support, before, after = totals
        roof_shares = np.full(len(of_block), np.nan)
        contradictions = np.zeros(len(of_block))
        leans_m = np.zeros(len(blocks))
        is_faint = coarse.presence[of_block] < parameters.MISSING_PRESENCE
        for lead in leads:
            offset = np.append(lead.offset_m, 0)
            shown = poses + offset
            sides = blocks.sides.moved(blocks.pivots, shown)
            for chosen, cues in lead.tiles.around(progress, lead.is_led):
                walls = blocks.sides.of_blocks(chosen).walls
                at_start = walls.moved(blocks.pivots, coarse.likelihood.starts + offset)
                totals += _along_walls(cues, at_start, sides.of_blocks(chosen).walls, len(of_block))
                is_suspect = _is_unsupported(seen_m, seen_support) | is_faint
                for at in np.flatnonzero(is_suspect & np.isin(of_block, chosen)).tolist():
                    roof_shares[at] = cues.roof_share(blocks.placed_rings(at, shown))
            contradictions += lead.is_led[of_block] * _contradictions(blocks, lead.likelihood, shown)
            is_placed = lead.is_led & coarse.is_placed
            leans_m += lead.is_led * lead.tiles.source.leans_m(lead.tiles, sides, is_placed, progress)

        sums = blocks.members.reduced(np.add, np.column_stack([before, after, walls_m]))
        scores = sums[:, :2] / sums[:, 2:]
        supports = (after + parameters.MIN_WALL_M * scores[of_block, 1]) / (walls_m + parameters.MIN_WALL_M)
        # Only suspects have a roof share. Where the raster cannot tell one, the block's presence decides.
        is_missing = np.where(np.isnan(roof_shares), is_faint, roof_shares < 0.5)
        is_unseen = (walls_m >= parameters.MIN_WALL_M) & (seen_m == 0)
        return cls(scores, leans_m, supports, contradictions, is_missing, is_unseen)


def _is_unsupported(seen_m: np.ndarray, seen_support: np.ndarray) -> np.ndarray:
    """(building,): whether enough of its wall is in view to tell, and the raster does not bear that out."""
    return (seen_m >= parameters.MIN_WALL_M) & (seen_support < WEAK_SUPPORT * seen_m)


def _along_walls(cues: Cues, at_start: Walls, placed: Walls, buildings: int) -> np.ndarray:
    """(5, building): sums along the same walls, of their length, seen length and support where seen, and of
    their support at the start and in their place.
    """
    read = reader_at(cues, placed)
    support = cues.support(read, *placed.normals.T)
    before = cues.support(reader_at(cues, at_start), *at_start.normals.T)
    is_seen = ~np.isnan(read(cues.window.values, SEEN_AT_M))
    per_metre = (1, is_seen, is_seen * support, before, support)
    return np.array([np.bincount(placed.owners, placed.lengths_m * each, buildings) for each in per_metre])


def _contradictions(blocks: Blocks, likelihood: Likelihood, poses: np.ndarray) -> np.ndarray:
    """(building,): the log odds that the walls near it give to any other shift, against its block's.

    A building that is a block by itself cannot contradict it.
    """
    grid = likelihood.grid
    chosen = np.flatnonzero(blocks.members.sizes[blocks.members.labels] > 1)
    shifts_m = blocks.building_shifts_m(poses) - blocks.building_shifts_m(likelihood.starts)
    contradictions = np.full(len(shifts_m), LEAST_LOG)
    for batch in batches(len(chosen), BUILDINGS_PER_BATCH):
        own = chosen[batch]
        log_odds = likelihood.local_log_odds[own]
        log_odds -= log_odds.max(axis=(1, 2), keepdims=True)
        log_odds *= parameters.SITE_TEMPERING
        odds = np.exp(log_odds, out=log_odds)
        here = np.einsum("bij,bij->b", odds, grid.bells(shifts_m[own], parameters.LOOSE_SPREAD_M))
        odds[grid.within(shifts_m[own], SAME_PLACE_M)] = 0
        contradictions[own] = np.log(grid.means(odds) + 1e-30) - np.log(here + 1e-30)
    return contradictions
