"""The default method, over a whole scene. `placement.py` has its steps, and docs/methods.md its model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..data.result import Findings
from ..data.settings import Settings
from ..estimate.lean import lean_warnings
from ..evidence.sources import cue_sources
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..rasters.scene import Scene
from ..run.summary import shift_in_words
from .assembly import assembled
from .blocks import find_blocks
from .districts import districts_of, plans_of
from .far_offset import advice, find_far_offset
from .limits import check_limits
from .offsets import scene_offset
from .placed import KINDS_IN_A_RECORD, Diagnosis
from .placement import place_district
from .scene_results import SceneResults

NOTABLE_M = 1.0  # from which the user is told of that
NEAR_LIMIT = 0.9  # of the maximum shift
MIN_TELLING_BLOCKS = 5  # fewer that do not fit say nothing of the layer


def fit_robust(scene: Scene, settings: Settings, runner: Runner, progress: Progress) -> Findings:
    projection = scene.projection
    blocks = find_blocks(scene.inventory, projection, settings.group_gap_m, runner, progress.part(0, 0.06))
    is_covered = blocks.have_any(scene.is_covered)
    check_limits(blocks.bounds[is_covered], scene, settings)

    shares = districts_of(blocks, is_covered)
    sources = cue_sources(scene.dsm, scene.image)
    work = partial(place_district, projection, sources, settings)
    records = runner.records(
        "place", work, plans_of(blocks, shares), KINDS_IN_A_RECORD, progress.part(0.06, 0.9)
    )
    found = SceneResults(blocks)
    for share, placed in zip(shares, records):
        found.add(share.own, placed)
    found.add_unplaced(np.flatnonzero(~is_covered), projection, runner, progress.part(0.9, 0.91))

    far = find_far_offset(found, shares, projection, sources[0], settings, progress.part(0.91, 0.93))
    if far:
        found.forget_poses(is_at_limit=is_covered)  # all in reach is wrong
    alignment = assembled(found, scene, runner, progress.part(0.93, 1))
    if far:
        return Findings(alignment, far, [advice(far, settings)])

    offset, source_warnings = scene_offset(alignment, scene.inventory.centroids)
    warnings = _raster_warnings(found.diagnoses) + source_warnings
    if offset and offset.shift_m > NEAR_LIMIT * settings.max_shift_m:
        warnings.append(advice(offset, settings))
    return Findings(alignment, offset, warnings)


def _raster_warnings(results: Sequence[Diagnosis]) -> list[str]:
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


def photo_warnings(offsets_m: np.ndarray, is_trusted: np.ndarray) -> list[str]:
    """From the (district, 2) offsets of the photo, and whether each district trusts it."""
    if is_trusted.mean() < 0.5:
        return ["The orthophoto often disagrees with the DSM, as if roofs lean, and counts for little."]
    offset_m = np.median(offsets_m, axis=0)
    if np.hypot(*offset_m) > NOTABLE_M:
        return [f"The orthophoto lies {shift_in_words(*offset_m)} of the DSM, which was followed."]
    return []
