"""Finding proposals for a run that is under review, learning from what the analyst has approved."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..data.footprint import Footprint, valid_shapes
from ..data.proposal import SAME_BUILDING_IOU, Change, Proposal
from ..data.result import Status
from ..data.settings import Settings
from ..data.table import Table
from ..execution.progress import SILENT, Progress
from ..execution.runner import SERIAL
from ..maths.geometry import iou
from ..outlines.proposals import Known
from ..outlines.run_changes import changes_in
from ..rasters.scene import Rasters, Scene
from ..run.state import Changes, GroupState
from ..wording import counted, figure
from .outcome import Outcome
from .review import Review


@dataclass(frozen=True)
class FindSummary:
    counts: Counter[Change]
    warnings: Sequence[str]

    def __str__(self) -> str:
        shapes = counted(self.counts[Change.RESHAPED], "new shape")
        buildings = counted(self.counts[Change.NEW], "new building")
        found = f"Proposed {shapes} and {buildings}, and {figure(self.counts[Change.GONE])} as gone."
        return " ".join([*self.warnings, found])


def find_proposals(
    review: Review, rasters: Rasters, finds_buildings: bool, mends_shapes: bool, progress: Progress = SILENT
) -> FindSummary:
    """As one step of the history. Decided proposals stay, and pending ones of these kinds are replaced."""
    if review.unsaved:
        raise review.unsaved
    stored = review.file.info["settings"]
    settings = Settings(seed=stored.get("seed", 0), find_changes=finds_buildings, refine_edges=mends_shapes)
    outcome = Outcome.of(review.file, review.state)
    scene = Scene.of(_as_shown(outcome), rasters, progress.part(0, 0.05), stored.get("height_unit", "auto"))
    found = changes_in(scene, _known(scene, outcome), settings, None, SERIAL, progress.part(0.05, 0.95))

    kinds = [Change.RESHAPED] * mends_shapes + [Change.NEW, Change.GONE] * finds_buildings
    proposed = {group_id: state for group_id, state in review.groups.items() if state.change}
    replaced = {
        i: each for i, each in proposed.items() if each.is_pending and each.change in kinds and not each.note
    }
    kept = [state for group_id, state in proposed.items() if group_id not in replaced]
    fresh = _without_repeats(found.proposals, kept, scene, outcome)
    changes: Changes = [(group_id, state._asdict(), None) for group_id, state in replaced.items()]
    outlines = scene.projection.unproject([each.shape.wkb for each in fresh])
    for group_id, each, outline in zip(review.unused_ids(), fresh, outlines):
        building = 0 if each.row is None else each.row + 1
        state = review.file.proposal(
            group_id, each.change, outline, building=building, remark=each.note, confidence=each.confidence
        )
        changes.append((group_id, None, state._asdict()))
    review.decide("find", changes)
    return FindSummary(Counter(each.change for each in fresh), found.warnings)


def _as_shown(outcome: Outcome) -> Table:
    """Every building where the review shows it, with the approved shapes and new buildings."""
    buildings = [
        each._replace(status=Status.ACCEPTED.value) if each.status == Status.PENDING else each
        for each in outcome.buildings
    ]
    return replace(outcome, buildings=buildings).corrected()


def _known(scene: Scene, outcome: Outcome) -> Known:
    gone = {each.building for each in outcome.accepted if each.change == Change.GONE}

    def is_sure(footprint: Footprint) -> bool:
        if footprint.row >= len(outcome.buildings):  # an approved new building
            return True
        building = outcome.buildings[footprint.row]
        return building.is_approved or (building.status == Status.PENDING and not building.flag)

    standing = [each for each in scene.covered if each.row + 1 not in gone]
    return Known(
        [each for each in standing if is_sure(each)], [each for each in standing if not is_sure(each)]
    )


def _without_repeats(
    found: Sequence[Proposal], kept: Sequence[GroupState], scene: Scene, outcome: Outcome
) -> list[Proposal]:
    """Nor anything for a building whose move is rejected, or that is itself only a proposal."""
    open_rows = {row for row, each in enumerate(outcome.buildings) if each.status != Status.REJECTED}
    open_rows -= {each.building - 1 for each in kept}
    outlines = scene.projection.project([bytes.fromhex(each.outline) for each in kept if not each.building])
    earlier = valid_shapes(outlines)

    def is_fresh(proposal: Proposal) -> bool:
        if proposal.row is not None:
            return proposal.row in open_rows
        return all(iou(proposal.shape, each) < SAME_BUILDING_IOU for each in earlier)

    return list(filter(is_fresh, found))
