"""Proposals for a scene: what has another shape, what is new, and what is gone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.footprint import Footprint
from ..data.proposal import Proposal
from ..execution.progress import Progress
from ..execution.runner import SERIAL, Runner
from ..maths.geometry import Shape, box_pairs, iou
from ..rasters.scene import Scene
from ..registration.proximity import TOUCHING_M
from .changes import Outliner, additions
from .clearance import fitted_between
from .confidence import LEAST, Candidate, with_wall_clues
from .losses import losses
from .masks import Detector
from .reshaping import reshaped
from .separation import Separated
from .tracing import traced
from .wings import as_wings

WING_SHARE = 0.08  # of a footprint's area. A change this large is a missing or a lost part of the building
KEPT_IOU = 0.85  # with itself, that a new shape must have once it is clear of its neighbours


@dataclass(frozen=True)
class Known:
    """Footprints on the raster, where they belong as far as anybody knows."""

    sure: Sequence[Footprint] = ()
    doubtful: Sequence[Footprint] = ()

    @property
    def footprints(self) -> list[Footprint]:
        return sorted([*self.sure, *self.doubtful], key=lambda each: each.row)


def shape_candidates(
    scene: Scene, known: Known, progress: Progress, runner: Runner = SERIAL
) -> list[Candidate]:
    return reshaped(scene, known.footprints, runner, progress) if scene.surfaces and known.footprints else []


def shape_proposals(
    scene: Scene, known: Known, only_wings: bool, progress: Progress, runner: Runner
) -> list[Proposal]:
    """The surest first."""
    found = likely(shape_candidates(scene, known, progress, runner))
    if only_wings:
        areas_m2 = {each.row: each.area_m2 for each in known.footprints}
        found = [
            each
            for each in found
            if abs(each.shape.area / areas_m2[each.row or 0] - 1) >= WING_SHARE
            and each.note.startswith("wing")
        ]
    return side_by_side(found, known.footprints)


def mask_candidates(
    scene: Scene,
    known: Known,
    shapes: Sequence[Proposal],
    detector: Detector,
    outliner: Outliner,
    min_area_m2: float,
    progress: Progress,
    runner: Runner = SERIAL,
) -> list[Candidate]:
    """New buildings, which keep clear of the known footprints and of their new `shapes`, and gone ones."""
    is_parted = detector.is_users or outliner.fitter
    mask = detector.mask if is_parted else Separated(detector.mask)
    finds = [
        each for each in traced(mask, scene.extent.bounds, progress.part(0, 0.2)) if each.area >= min_area_m2
    ]
    taken = [each.shape for each in known.footprints] + [each.shape for each in shapes]
    found = [
        *losses(known.footprints, detector, scene.dsm, progress.part(0.2, 0.25)),
        *additions(finds, taken, detector, outliner, min_area_m2, progress.part(0.25, 0.95), runner),
    ]
    if detector.is_users:
        return [replace(each, clues={}) for each in found]
    found = with_wall_clues(found, scene, progress.part(0.95, 1))
    return as_wings(outliner.fitter, found, known.footprints, shapes) if outliner.fitter else found


def likely(candidates: Sequence[Candidate], least: Mapping[str, float] = LEAST) -> list[Proposal]:
    """The surest first."""
    ordered = sorted(candidates, key=lambda each: -each.confidence)
    return [each.judged() for each in ordered if each.is_likely(least)]


def together(shapes: Sequence[Proposal], others: Sequence[Proposal]) -> list[Proposal]:
    """The surest first. A building that is gone, or has a wing among the others, gets no further shape."""
    rows = {each.row for each in others}
    found = [*others, *(each for each in shapes if each.row not in rows)]
    return sorted(found, key=lambda each: -(each.confidence or 1))


def side_by_side(shapes: Sequence[Proposal], footprints: Sequence[Footprint]) -> list[Proposal]:
    """Each new shape gives way to the surer ones before it, and to the old outlines of all the others.

    So the shapes above any confidence can be accepted without a new overlap, or a slit along a shared wall.
    """
    old = {each.row: each.shape for each in footprints}
    boxes = {each.row: each.bounds for each in footprints}
    boxes.update({each.row or 0: each.shape.union(old[each.row or 0]).bounds for each in shapes})
    rows = list(boxes)
    near = defaultdict(list)
    for first, second in box_pairs(np.reshape(list(boxes.values()), (-1, 4)), TOUCHING_M).tolist():
        near[rows[first]].append(rows[second])
        near[rows[second]].append(rows[first])

    present: dict[int, Shape] = dict(old)
    kept = []
    for proposal in shapes:
        row = proposal.row or 0
        unchanged = [old[each] for each in near[row] if present[each] is old[each]]
        changed = [present[each] for each in near[row] if present[each] is not old[each]]
        obstacles = [*(each.difference(old[row]) for each in unchanged), *changed]
        attached = [
            (present[each], old[each]) for each in near[row] if old[each].distance(old[row]) < TOUCHING_M
        ]
        shape = fitted_between(proposal.shape, old[row], obstacles, attached)
        if shape and iou(shape, proposal.shape) >= KEPT_IOU:
            present[row] = shape
            kept.append(replace(proposal, shape=shape))
    return kept
