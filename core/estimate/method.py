"""The robust method for the blocks of one district, step by step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.result import SAME_PLACE_M, STEPS_PER_LOG_ODDS, SURE, WORST, Fits, Flag
from ..data.settings import Settings
from ..evidence.cues import CueSource
from ..execution.progress import Progress
from . import calibration, parameters
from .adjustment import Adjustment, adjusted
from .blocks import Blocks
from .confidence import Doubts
from .constraints import eased, limited, off_decoys, one_block_per_roof
from .fusion import fused
from .inspection import Inspection
from .layer import Layer
from .likelihood import Likelihood
from .measurement import Search, measured
from .posterior import Posterior
from .roofs import recentred

DECIMALS = 4  # of a pose; any more would depend on the linear algebra library's threads


@dataclass(frozen=True)
class Estimate:
    """What becomes of a district. It holds plain values only, so that it can be stored or sent."""

    blocks: Fits  # each as sure as the least sure of its buildings
    buildings: Fits  # block after block
    parts: np.ndarray  # (block,): the part of the layer that each belongs to
    starts: np.ndarray  # (block, 3): the pose around which each was searched
    wanted: np.ndarray  # (block, 3): a pose that would be sure, but lies beyond the limits; else NaN
    scores: np.ndarray  # (block, 2): the walls' mean support at the start and at the end
    neighbours_m: np.ndarray  # (block, 2): the shift that the neighbours favour; NaN if they favour none
    shortfalls: np.ndarray  # (block, north, east): of each shift from the start, as `Alternatives` has them
    step_m: float  # of those shifts
    leans_m: np.ndarray  # (block,): of the roof from the foot of its walls, where a source shows that
    offsets_m: np.ndarray  # (source, 2): of each from the first
    agreements: np.ndarray  # (source,): the share of blocks on which each agrees with the earlier ones


def estimate(
    blocks: Blocks,
    sources: Sequence[CueSource],
    layer: Layer,
    settings: Settings,
    progress: Progress,
    search: Search | None = None,
) -> Estimate:
    """The sources come in their order of precedence. A `search` seeks each best fit before it is measured."""
    start = layer.start_of(blocks, sources[0], progress.part(0, 0.05))
    unconstrained, leads = fused(blocks, start.poses, sources, settings, progress.part(0.05, 0.6))
    coarse = one_block_per_roof(blocks, off_decoys(unconstrained, sources[0].decoy_share), progress)
    measurement = measured(blocks, coarse, leads, progress.part(0.6, 0.75), search)
    fine = adjusted(blocks, coarse, measurement, settings.max_rotation_deg)
    fine, roofs = recentred(blocks, fine, measurement, leads, progress.part(0.75, 0.88))
    wanted = _worth_making(blocks, coarse, fine)
    wanted = eased(blocks, wanted, np.sqrt(fine.shift_variances_m2), coarse.prior.has_say, progress)
    wanted = wanted.round(DECIMALS)
    inspection = Inspection.of(blocks, coarse, leads, wanted, progress.part(0.88, 1))
    doubts = Doubts.of(blocks, start, coarse, leads, measurement, fine, roofs, inspection, wanted)

    poses = limited(wanted, start.poses, settings)
    is_cut = blocks.farthest_moves_m(wanted - poses) > parameters.LEAST_MOVE_M
    poses[np.hypot(*(wanted - poses)[:, :2].T) > SAME_PLACE_M] = 0  # no place within the limit is any good
    would_be_sure = blocks.members.reduced(np.maximum, doubts.rated()[0]) >= SURE
    cuts_m = np.hypot(*(blocks.building_shifts_m(wanted) - blocks.building_shifts_m(poses)).T)
    doubts = doubts.cut_short(is_cut[blocks.members.labels], cuts_m)
    return Estimate(
        *_judged(blocks, poses, is_cut, coarse.likelihood.is_seen, inspection, doubts),
        start.parts,
        start.poses,
        np.where((is_cut & would_be_sure)[:, None], wanted, np.nan),
        inspection.scores.round(3),
        coarse.neighbours_m.round(2),
        _shortfalls(unconstrained.likelihood),
        coarse.grid.step_m,
        inspection.leans_m,
        np.array([lead.offset_m for lead in leads]),
        np.array([lead.agreement for lead in leads]),
    )


def _worth_making(blocks: Blocks, coarse: Posterior, fine: Adjustment) -> np.ndarray:
    """(block, 3): the adjusted poses, less what is a mere guess or too small to matter."""
    is_guess = coarse.peak_shares * coarse.rightly_called < parameters.HOPELESS
    poses = np.where(is_guess[:, None], coarse.likelihood.starts, fine.poses)
    poses[blocks.farthest_moves_m(poses * (0, 0, 1)) < parameters.LEAST_MOVE_M / 3, 2] = 0
    poses[(fine.staying > 0.5) | (blocks.farthest_moves_m(poses) < parameters.LEAST_MOVE_M)] = 0
    return poses


def _judged(
    blocks: Blocks,
    poses: np.ndarray,
    is_cut: np.ndarray,
    is_seen: np.ndarray,
    inspection: Inspection,
    doubts: Doubts,
) -> tuple[Fits, Fits]:
    """The blocks and their buildings, with flags and confidences. `is_cut` and `is_seen` are by block."""
    members = blocks.members
    of_block = members.labels
    confidences, radii_m = doubts.rated()
    ious = doubts.expected_ious(radii_m, calibration.FIT_WEIGHTS).round(3)
    least = members.reduced(np.minimum, confidences)
    block_flags = _flags(is_cut, ~is_seen, members.reduced(np.logical_and, inspection.is_missing), least)
    flags = _flags(
        is_cut[of_block], ~is_seen[of_block] | inspection.is_unseen, inspection.is_missing, confidences
    )
    return (
        Fits(
            blocks.pivots,
            poses,
            block_flags,
            least,
            members.reduced(np.maximum, radii_m),
            members.reduced(np.minimum, ious),
        ),
        Fits(blocks.pivots[of_block], poses[of_block], flags, confidences, radii_m, ious),
    )


def _flags(
    is_cut: np.ndarray, is_unseen: np.ndarray, is_missing: np.ndarray, confidences: np.ndarray
) -> np.ndarray:
    conditions = {
        Flag.AT_LIMIT: is_cut,
        Flag.NO_DATA: is_unseen,
        Flag.NOT_FOUND: is_missing,
        Flag.AMBIGUOUS: confidences < SURE,
    }
    return np.select(list(conditions.values()), [flag.value for flag in conditions], Flag.NONE.value)


def _shortfalls(likelihood: Likelihood) -> np.ndarray:
    """(block, north, east) bytes: by how much each shift's log odds fall short of the block's best."""
    log_odds = likelihood.log_odds
    best = log_odds[:, likelihood.grid.allowed].max(axis=1)[:, None, None]
    return np.clip(np.rint((best - log_odds) * STEPS_PER_LOG_ODDS), 0, WORST).astype(np.uint8)
