"""Diagnosing a scene that is off by more than the maximum shift."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..data.frame import Projection
from ..data.pose import Pose
from ..data.settings import Settings
from ..data.shift_grid import MARGIN_M
from ..estimate.district import District
from ..estimate.survey import Survey
from ..estimate.votes import favourites, votes_of
from ..estimate.windows import Windows
from ..evidence.cues import CueSource
from ..execution.progress import Progress
from .districts import Share
from .scene_results import SceneResults

HEALTHY_SUPPORT = 1.25  # times what chance can give; long rows of houses fit in part at a wrong shift
REACH_FACTOR = 4  # times the maximum shift
LEAST_REACH_M = 50.0  # a wrong datum is often tens of metres
MOST_REACH_M = 150.0  # the search takes time by the square of this
SAMPLE_BLOCKS = 60  # those with the most wall in view
MIN_WEIGHT = 24.0  # of six houses; fewer can be matched somewhere by chance
BETTER_BY = 1.25  # how much more support the far offset must have than whatever is near
SAME_OFFSET_M = 4.0  # within which a block's own best shift agrees with it
SHARED = 0.25  # of the sample, that must fit best at the far offset


def find_far_offset(
    found: SceneResults,
    shares: Sequence[Share],
    projection: Projection,
    source: CueSource,
    settings: Settings,
    progress: Progress,
) -> Pose | None:
    """If little fits within the maximum shift, look much farther with a sample of the blocks."""
    weights = np.concatenate([each.weights for each in found.diagnoses])
    supports = np.concatenate([each.supports for each in found.diagnoses])
    if supports @ weights >= HEALTHY_SUPPORT * weights.sum():
        return None
    share, placed = max(zip(shares, found.diagnoses), key=lambda pair: pair[1].weights.sum())
    chosen = np.argsort(-placed.weights, kind="stable")[:SAMPLE_BLOCKS]
    if placed.weights[chosen].sum() < MIN_WEIGHT:
        return None
    reach_m = min(max(REACH_FACTOR * settings.max_shift_m, LEAST_REACH_M), MOST_REACH_M)
    sample = District.of_strangers(found.blocks.bundle(share.numbers[chosen]).opened(projection))
    wide = Survey.of(Windows(sample, source, reach_m), settings.max_rotation_deg, progress)
    grid = wide.grid
    (shift_m,) = favourites(votes_of(wide.likelihoods, grid).sum(axis=0, keepdims=True), grid)
    is_shared = np.hypot(*(grid.peaks(wide.log_odds) - shift_m).T) < SAME_OFFSET_M
    is_better = wide.supports @ wide.weights > BETTER_BY * placed.supports[chosen] @ wide.weights
    offset = Pose(*shift_m.tolist())
    is_beyond = offset.shift_m > settings.max_shift_m + MARGIN_M
    is_common = is_shared @ wide.weights > SHARED * wide.weights.sum()
    return offset if is_beyond and is_better and is_common else None


def advice(offset: Pose, settings: Settings) -> str:
    value = min(5 * math.ceil((offset.shift_m + 4) / 5), 100)
    relation = "more than" if offset.shift_m > settings.max_shift_m else "close to"
    return (
        f"The footprints lie about {offset.shift_m:.0f} m from their buildings, {relation} the maximum shift "
        f"of {settings.max_shift_m:g} m. Run again with a maximum shift of {value} m."
    )
