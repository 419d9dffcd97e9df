"""The default method over a whole scene. `core/estimate` has its steps, and docs/methods.md its model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ..data.frame import Projection
from ..data.pose import moved_bounds
from ..data.result import Findings, Fits
from ..data.settings import Settings
from ..estimate import Estimate, Layer, estimate, estimate_layer, layer_sample
from ..evidence.cues import CueSource
from ..evidence.sources import cue_sources
from ..execution.batches import OnDemand
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..maths.geometry import boxes_in
from ..rasters.scene import Scene
from .assembly import assembled
from .blocks import Bundle, SceneBlocks, find_blocks
from .districts import districts_of
from .genetic import search_genetic
from .limits import check_limits
from .messages import layer_warnings, limit_warnings, scene_offset, source_warnings
from .scene_results import SceneResults


def fit_robust(scene: Scene, settings: Settings, runner: Runner, progress: Progress) -> Findings:
    projection = scene.projection
    sources = cue_sources(scene.dsm, scene.image)
    blocks = find_blocks(scene.inventory, projection, settings.group_gap_m, runner, progress.part(0, 0.06))
    is_covered = blocks.have_any(scene.is_covered)
    check_limits(blocks.bounds[is_covered], scene, settings)

    sample = blocks.bundle(_sample(blocks, is_covered)).opened(projection)
    layer = estimate_layer(sample, sources, settings, progress.part(0.06, 0.1))
    is_covered |= _are_brought_onto(scene, blocks, layer)

    districts = districts_of(blocks, is_covered)
    bundles = OnDemand[Bundle](lambda district: blocks.bundle(np.concatenate(district)), districts)
    work = partial(_estimated, projection, sources, layer, settings)
    records = runner.records("estimate", work, bundles, (Estimate, Fits), progress.part(0.1, 0.92))
    found = SceneResults(blocks)
    for (own, _), record in zip(districts, records):
        found.add(own, *record)
    found.add_unplaced(np.flatnonzero(~is_covered), projection, runner, progress.part(0.92, 0.93))

    alignment = assembled(found, scene, runner, progress.part(0.93, 1))
    offset, offset_warnings = scene_offset(alignment, found)
    warnings = [
        *layer_warnings(found, layer, settings),
        *limit_warnings(found, settings),
        *source_warnings(found, sources),
    ]
    return Findings(alignment, offset, [*warnings, *offset_warnings])


def _sample(blocks: SceneBlocks, is_covered: np.ndarray) -> np.ndarray:
    """The numbers of the blocks that are asked about the whole layer: sound ones, if there are any."""
    is_usable = is_covered & blocks.is_sound
    usable = np.flatnonzero(is_usable if is_usable.any() else is_covered)
    return usable[layer_sample(blocks.pivots[usable], blocks.areas_m2[usable])]


def _are_brought_onto(scene: Scene, blocks: SceneBlocks, layer: Layer) -> np.ndarray:
    """(block,): whether the start of any part of the layer moves it onto the raster."""
    are_on = np.zeros(len(blocks), bool)
    for poses in filter(np.any, layer.poses_at(blocks.pivots)):
        are_on |= np.logical_or(*boxes_in(scene.extent, moved_bounds(blocks.bounds, blocks.pivots, poses)))
    return are_on


def _estimated(
    projection: Projection,
    sources: Sequence[CueSource],
    layer: Layer,
    settings: Settings,
    bundle: Bundle,
    progress: Progress,
) -> tuple[Estimate, list[bytes]]:
    """A district's estimate, and the outline of each of its blocks as it was given, in WKB."""
    blocks = bundle.opened(projection)
    genetic = partial(search_genetic, rng=np.random.default_rng(settings.seed), progress=progress)
    search = genetic if settings.fine_search == "genetic" else None
    found = estimate(blocks, sources, layer, settings, progress, search)
    return found, [group.outline.wkb for group in blocks.groups]
