"""Proposals for a scene: what is new, what is gone, and what has another shape."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..execution.progress import Progress
from ..execution.runner import SERIAL, Runner
from ..rasters.scene import Scene
from ..registration.chains import chain_footprints
from .changes import additions
from .confidence import LEAST, Candidate, with_wall_clues
from .edges import Refined, refined_shapes
from .losses import losses
from .masks import Detector
from .regular import Regulariser
from .separation import Separated
from .tracing import traced


@dataclass(frozen=True)
class Known:
    """Footprints on the raster, where they belong as far as anybody knows."""

    sure: Sequence[Footprint] = ()
    doubtful: Sequence[Footprint] = ()

    @property
    def footprints(self) -> list[Footprint]:
        return sorted([*self.sure, *self.doubtful], key=lambda each: each.row)


def mask_candidates(
    scene: Scene,
    known: Known,
    detector: Detector,
    regulariser: Regulariser,
    min_area_m2: float,
    progress: Progress,
    runner: Runner = SERIAL,
) -> list[Candidate]:
    """Only sure footprints get another shape."""
    mask = detector.mask if detector.is_users else Separated(detector.mask)
    shapes = traced(mask, scene.extent.bounds, progress.part(0, 0.3))
    shapes = [each for each in shapes if each.area >= min_area_m2]
    found = [
        *losses(known.footprints, detector, scene.dsm, progress.part(0.3, 0.4)),
        *additions(
            shapes, known.footprints, detector, regulariser, min_area_m2, progress.part(0.4, 0.9), runner
        ),
    ]
    sure = {each.row for each in known.sure}
    found = [each for each in found if each.proposal.change != Change.RESHAPED or each.proposal.row in sure]
    if detector.is_users:
        return [replace(each, clues={}) for each in found]
    return with_wall_clues(found, scene, known.sure, progress.part(0.9, 1))


def wall_candidates(
    scene: Scene, known: Known, others: Sequence[Proposal], progress: Progress
) -> tuple[list[Candidate], list[str]]:
    """For the blocks that `others` leave alone. With a warning if the raster does not allow any."""
    taken = {each.row for each in others}
    blocks = chain_footprints(known.footprints, 0) if known.sure else []
    sure = set(known.sure)
    blocks = [each for each in blocks if each.is_sound and not each.riders and sure.issuperset(each.members)]
    if not blocks:
        return [], []
    refined = refined_shapes(blocks, scene, progress)
    if refined is None:
        return [], ["The raster's edges are too ragged to place single walls, so none is moved."]
    rows = ({member.row for member in block.members} for block in blocks)
    free = {row for of_block in rows if taken.isdisjoint(of_block) for row in of_block}
    return [_with_walls_moved(row, each) for row, each in sorted(refined.items()) if row in free], []


def _with_walls_moved(row: int, refined: Refined) -> Candidate:
    clues = {
        "log_gain": math.log(refined.gain),
        "log_spread": math.log(refined.spread_m),
        "log_odds": refined.log_odds,
    }
    return Candidate(Proposal(Change.RESHAPED, refined.shape, row, note="edges moved"), "walls", clues)


def likely(candidates: Sequence[Candidate], least: Mapping[str, float] = LEAST) -> list[Proposal]:
    """The surest first. A footprint gets one proposal at most."""
    found = []
    rows = set()
    for each in sorted(candidates, key=lambda each: -each.confidence):
        row = each.proposal.row
        if each.confidence >= least[each.kind] and (row is None or row not in rows):
            rows.add(row)
            found.append(each.judged())
    return found
