"""The proposals of a run, against its footprints where it has put them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

from ..choices import MIN_AREA_M2
from ..data.footprint import footprints_in, moved_shapes
from ..data.proposal import Proposal
from ..data.result import Alignment
from ..data.settings import Settings
from ..errors import TooFewExamples
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..fitter.roofs import Fitter
from ..rasters.scene import Scene
from ..run.run import Run
from .changes import Outliner
from .masks import learned_detector
from .probability_file import write_probability
from .proposals import Known, likely, mask_candidates, shape_proposals, together
from .regular import Regulariser


class Found(NamedTuple):
    proposals: Sequence[Proposal]
    warnings: Sequence[str]
    remarks: Sequence[str]


def with_proposals(run: Run, probability_out: Path | None, runner: Runner, progress: Progress) -> Run:
    found = changes_in(run.scene, placed(run), run.settings, probability_out, runner, progress)
    return replace(
        run, proposals=found.proposals, warnings=[*run.warnings, *found.warnings], remarks=found.remarks
    )


def changes_in(
    scene: Scene,
    known: Known,
    settings: Settings,
    probability_out: Path | None,
    runner: Runner,
    progress: Progress,
) -> Found:
    """As far as the settings ask for them. Missing buildings are learned from the sure footprints."""
    learns = settings.find_changes or probability_out
    shaped = 0.4 if learns else 1.0  # of the progress
    shapes = []
    if settings.find_changes or settings.refine_edges:
        shapes = shape_proposals(scene, known, not settings.refine_edges, progress.part(0, shaped), runner)
    if not learns:
        return Found(shapes, (), ())
    try:
        detector = learned_detector(
            scene, known.sure, known.doubtful, settings.seed, progress.part(shaped, 0.5)
        )
    except TooFewExamples as error:
        return Found(shapes, [f"{error.finding} No missing buildings are sought."], ())
    detector.work_out(runner, progress.part(0.5, 0.6))
    others = []
    if settings.find_changes:
        outliner = Outliner(Regulariser("auto", detector.mask.pixel_m), Fitter(scene.dsm, scene.image))
        others = mask_candidates(
            scene, known, shapes, detector, outliner, MIN_AREA_M2, progress.part(0.6, 0.95), runner
        )
    if probability_out:
        write_probability(detector.mask, scene, probability_out, progress.part(0.95, 1))
    return Found(together(shapes, likely(others)), detector.warnings, detector.remarks)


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
