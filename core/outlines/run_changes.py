"""The proposals of a run, against its footprints where it has put them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import cast

from ..choices import MIN_AREA_M2
from ..data.footprint import footprints_in, moved_shapes
from ..data.proposal import Change
from ..data.result import Alignment
from ..errors import TooFewExamples
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..run.run import Run
from .masks import learned_detector
from .probability_file import write_probability
from .proposals import Known, likely, mask_candidates, wall_candidates
from .regular import Regulariser


def with_proposals(run: Run, probability_out: Path | None, runner: Runner, progress: Progress) -> Run:
    """As far as its settings ask for them. It learns from the footprints that it is sure of."""
    scene = run.scene
    settings = run.settings
    known = placed(run)
    proposals = []
    try:
        detector = learned_detector(scene, known.sure, known.doubtful, settings.seed, progress.part(0, 0.15))
    except TooFewExamples as error:
        run = replace(
            run, warnings=[*run.warnings, f"{error.finding} No missing buildings or wings are sought."]
        )
    else:
        run = replace(run, warnings=[*run.warnings, *detector.warnings], remarks=detector.remarks)
        detector.work_out(runner, progress.part(0.15, 0.35))
        if settings.find_changes or settings.refine_edges:
            regulariser = Regulariser("auto", detector.mask.pixel_m)
            found = mask_candidates(
                scene, known, detector, regulariser, MIN_AREA_M2, progress.part(0.35, 0.8), runner
            )
            proposals = [
                each for each in likely(found) if settings.find_changes or each.change == Change.RESHAPED
            ]
        if probability_out:
            write_probability(detector.mask, scene, probability_out, progress.part(0.8, 0.85))
    if settings.refine_edges:
        walls, warnings = wall_candidates(scene, known, proposals, progress.part(0.85, 1))
        run = replace(run, warnings=[*run.warnings, *warnings])
        proposals += likely(walls)
    return replace(run, proposals=proposals)


def placed(run: Run) -> Known:
    scene = run.scene
    rows = [each.row for each in scene.covered]
    fits = cast(Alignment, run.alignment).buildings[scene.inventory.positions_of(rows)]
    shapes = moved_shapes([each.geometry for each in scene.covered], fits.pivots, fits.poses)
    footprints = footprints_in(scene.frame, dict(zip(rows, shapes)))
    sure = {row for row, flag in zip(rows, fits.flags.tolist()) if not flag}
    return Known(
        [each for each in footprints if each.row in sure],
        [each for each in footprints if each.row not in sure],
    )
