"""The default method, over a whole scene. `placement.py` has its steps, and docs/methods.md its model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...data.group import Group
from ...data.pose import Pose
from ...data.result import Findings, Fit, Flag, Verdict
from ...data.settings import Settings
from ...evidence.sources import cue_sources
from ...execution.progress import Progress
from ...execution.runner import Runner
from ...rasters.scene import Scene
from ..flags import flag_buildings
from ..limits import check_limits
from .blocks import Blocks, find_blocks
from .district import districts_of
from .far_offset import advice, find_far_offset
from .fusion import photo_warnings
from .groups import gathered
from .lean import lean_warnings
from .offsets import scene_offset
from .parts import with_parts_riding
from .placed import Placed
from .placement import place_district

NEAR_LIMIT = 0.9  # of the maximum shift
MIN_TELLING_BLOCKS = 5  # fewer that do not fit say nothing of the layer


def fit_robust(scene: Scene, settings: Settings, runner: Runner, progress: Progress) -> Findings:
    blocks = find_blocks(scene.footprints, settings.group_gap_m, progress.part(0, 0.05))
    covered = [at for at, block in enumerate(blocks.groups) if not scene.covered.isdisjoint(block.members)]
    check_limits([blocks.groups[at] for at in covered], scene, settings)
    districts = districts_of(blocks, covered)
    sources = cue_sources(scene.dsm, scene.image)
    work = partial(place_district, sources, settings)
    results = list(runner.records("place", work, districts, [Placed], progress.part(0.05, 0.9)))

    if offset := find_far_offset(districts, results, sources[0], settings, progress.part(0.9, 0.92)):
        unmoved = {at: _unmoved(blocks.groups[at], Flag.AT_LIMIT) for at in covered}  # all in reach is wrong
        return Findings(
            _groups(unmoved, blocks, scene, progress.part(0.92, 1)), offset, [advice(offset, settings)]
        )

    placed = {
        number: fit
        for district, result in zip(districts, results)
        for number, fit in zip(district.numbers, result.fits(district))
    }
    groups = _groups(placed, blocks, scene, progress.part(0.92, 1))
    offset, source_warnings = scene_offset(groups)
    warnings = _raster_warnings(results) + source_warnings
    if offset and offset.shift_m > NEAR_LIMIT * settings.max_shift_m:
        warnings.append(advice(offset, settings))
    return Findings(groups, offset, warnings)


def _groups(placed: Mapping[int, Fit], blocks: Blocks, scene: Scene, progress: Progress) -> list[Fit]:
    """From the fits of the blocks that reach onto the raster, by their numbers."""
    fits = [placed.get(at) or _unmoved(block, Flag.OUTSIDE) for at, block in enumerate(blocks.groups)]
    left = with_parts_riding(fits, blocks.nested)
    flagged = flag_buildings(list(left.values()), scene.extent, progress.part(0, 0.6))
    return gathered(dict(zip(left, flagged)), blocks.gaps, progress.part(0.6, 1))


def _unmoved(block: Group, flag: Flag) -> Fit:
    return Fit(block, Pose(), Verdict(flag, 0.0))


def _raster_warnings(results: Sequence[Placed]) -> list[str]:
    offsets_m = np.array([each.photo_offset_m for each in results])
    is_trusted = np.array([each.is_photo_trusted for each in results])
    warnings = photo_warnings(offsets_m, is_trusted) + lean_warnings([each.leans_m for each in results])
    credences = np.concatenate([each.credences[each.weights > 0] for each in results])
    if len(credences) >= MIN_TELLING_BLOCKS and credences.mean() < 0.5:
        warnings.append(
            "Most footprints fit the raster no better than by chance. "
            "Check that the layers are of the same place and time, and that their CRSs are right."
        )
    return warnings
