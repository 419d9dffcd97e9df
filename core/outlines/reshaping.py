"""New shapes for known footprints, from the roofs that the fitter marks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from shapely.ops import unary_union

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..estimate import edge_scatter_m
from ..evidence.cues import CueSource
from ..evidence.sources import cue_sources
from ..execution.batches import OnDemand
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..fitter.marks import Marks
from ..fitter.roofs import Fitter, Outlines
from ..fitter.survey import LEAST_M, Survey
from ..maths.geometry import Shape, boxes_in, grow, iou, oriented_rings, overlapping
from ..rasters.scene import Scene
from ..registration.chains import chain_footprints
from ..registration.districts import halved
from ..registration.proximity import TOUCHING_M
from .clearance import cleared
from .confidence import Candidate
from .roof import Roof
from .simplest import Outline, Search

DISTRICT_SIZE = 300  # footprints at most, whose marks are held together
CONTEXT_M = 25.0  # around those, for their neighbours
LEAST_GAIN = 0.02  # of IoU with the marked roof. Less is not worth a decision
LEAST_IOU = 0.45  # with the old outline. A shape that is less like it is probably of something else
LEAST_AREA_M2 = 8.0  # a smaller building is a few pixels
PART_SHARE = 0.3  # of a footprint. With more in or over others, its roof is not its own
MOST_TURN_DEG = 10.0  # with more, the walls are not the roof's, and it is drawn anew
LEAST_SWING_M = 0.15  # of a corner. A smaller turn is noise
WING_WIDTH_M = 2.5
LEAST_MISFIT = 0.4  # per blur, as true outlines have on real rasters. Less says nothing more
PLAIN_PER_M = 4.0  # of the walls' gain over the variance of the roof's edge: an error is then plain
MOST_PLAINNESS = 4.0  # so that one clue does not outweigh all others
SURVEYED = 12  # neighbours, for the eaves of one building


class _Job(NamedTuple):
    footprints: Sequence[Footprint]  # those to reshape, and then their neighbours
    own_count: int  # of the former


def reshaped(
    scene: Scene, footprints: Sequence[Footprint], runner: Runner, progress: Progress
) -> list[Candidate]:
    """They may still overlap each other."""
    boxes = Outlines.of(footprints).boxes
    is_whole, _ = boxes_in(scene.extent, boxes)  # the rim of a raster is no roof's edge
    usable = np.flatnonzero(
        is_whole & [each.is_sound and each.area_m2 >= LEAST_AREA_M2 for each in footprints]
    )

    def job(own: np.ndarray) -> _Job:
        bounds = grow((*boxes[own, :2].min(axis=0), *boxes[own, 2:].max(axis=0)), CONTEXT_M)
        others = np.setdiff1d(overlapping(boxes, bounds), own)
        return _Job([footprints[at] for at in (*own, *others)], len(own))

    districts = list(halved(usable, (boxes[:, :2] + boxes[:, 2:]) / 2, DISTRICT_SIZE))
    work = partial(_of_district, Fitter(scene.dsm, scene.image), cue_sources(scene.dsm, scene.image)[0])
    results = runner.results(work, OnDemand[_Job](job, districts), progress)
    return [each for found in results for each in found]


def fitted_outline(fitter: Fitter, footprint: Footprint, around: Sequence[Footprint]) -> Shape | None:
    """For one footprint among others, however unsure. None if nothing fits better than it does."""
    nearest = sorted(around, key=lambda each: math.dist(each.centroid, footprint.centroid))
    outlines = Outlines.of([footprint, *nearest])
    marks = fitter.followed(
        outlines, fitter.marks(outlines, np.arange(min(len(outlines.boxes), SURVEYED + 1)))
    )
    neighbours = [each.shape for each in nearest]
    found = mended(footprint.shape, neighbours, marks[:1], Survey.of(marks[1:])._replace(shift_m=0j))
    if found is None or found[1] <= 0:
        return None
    return cleared(found[0].shape, [each.difference(footprint.shape) for each in neighbours])


def _of_district(fitter: Fitter, source: CueSource, job: _Job, progress: Progress) -> list[Candidate]:
    outlines = Outlines.of(job.footprints)
    marks = fitter.marks(outlines, np.arange(job.own_count), progress.part(0, 0.25))
    blocks = chain_footprints(job.footprints[: job.own_count], 0)
    noise_m, careless_m = edge_scatter_m(blocks, source, progress.part(0.25, 0.3))
    survey = Survey.of(marks)
    is_part = np.minimum(marks.own, marks.others).sum(axis=(1, 2)) > PART_SHARE * marks.own.sum(axis=(1, 2))
    is_worth_trying = ~is_part & (marks.agreements < 1 - 2 * LEAST_GAIN)
    blurs_m = marks.free_blurs_m
    walls_m = marks.free_walls_m
    marks = fitter.followed(outlines, marks)
    candidates = []
    for at in np.flatnonzero(is_worth_trying).tolist():
        progress.part(0.3, 1).report(at / len(marks))
        footprint = job.footprints[at]
        near = overlapping(outlines.boxes, grow(footprint.bounds, TOUCHING_M))
        neighbours = [job.footprints[each].shape for each in near if each != at]
        found = mended(footprint.shape, neighbours, marks[at : at + 1], survey)
        if found is None or found[1] < LEAST_GAIN:
            continue
        outline, gain = found
        if iou(outline.shape, footprint.shape) < LEAST_IOU:
            continue
        blur_m = max(float(blurs_m[at]), LEAST_M)
        gain_m = gain * footprint.area_m2 / float(walls_m[at])
        clues = {
            "careless_share": careless_m**2 / (careless_m**2 + noise_m**2),
            "usual_misfit_per_blur": math.log(max(survey.misfit_m / survey.blur_m, LEAST_MISFIT)),
            "plainness": min(gain_m / blur_m**2 / PLAIN_PER_M, MOST_PLAINNESS),
            "log_blur": math.log(blur_m),
            "fit": outline.fit,
        }
        proposal = Proposal(Change.RESHAPED, outline.shape, footprint.row, note=outline.note)
        candidates.append(Candidate(proposal, "shape", clues))
    return candidates


def mended(
    old: Shape, neighbours: Sequence[Shape], marks: Marks, survey: Survey
) -> tuple[Outline, float] | None:
    """The new outline in the frame, and how much better it fits the roof."""
    if not marks.is_seen[0] or marks.areas_m2[0] < LEAST_AREA_M2:
        return None
    attached = unary_union([each for each in neighbours if each.distance(old) < TOUCHING_M])
    roof_turn, old_turn = (
        float(marks.turns(each)[0]) for each in (marks.chances, marks.covered([oriented_rings(old)]))
    )
    turn = roof_turn - old_turn
    if not attached.is_empty or abs(turn) * math.sqrt(old.area / 2) < LEAST_SWING_M:
        roof_turn = turn = 0.0
    elif abs(turn) > math.radians(MOST_TURN_DEG):
        turn = 0.0
    roof = Roof.of(marks, roof_turn, survey.eaves_m, survey.shift_m)
    outline = Search(roof, roof.to_local(attached)).mended(roof.to_local(old, turn))
    shape = roof.to_frame(outline.shape)
    gain = outline.fit - roof.fit(oriented_rings(roof.to_local(old)))
    return outline._replace(shape=shape, note=_wing_note(old, shape) or outline.note), gain


def _wing_note(old: Shape, new: Shape) -> str:
    """If one broad part is most of the change, however the outline came about."""
    parts = {"wing added": new.difference(old), "wing lost": old.difference(new)}
    changed_m2 = sum(each.area for each in parts.values())
    for note, part in parts.items():
        if part.buffer(-WING_WIDTH_M / 2, 2).buffer(WING_WIDTH_M / 2, 2).area > changed_m2 / 2:
            return note
    return ""
