"""Fitting the cues' weights: a conditional logistic regression on footprints in their true places.

The support must tell a block's true shift from all others within reach. The profile must tell where a
side's edge lies from the places beside it. Every scene counts the same, however many buildings it has.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import softmax

from footprint_aligner.core.data.group import Group
from footprint_aligner.core.data.shift_grid import ShiftGrid
from footprint_aligner.core.estimate.likelihood import side_weights
from footprint_aligner.core.evidence import fitted
from footprint_aligner.core.evidence.cues import PROFILE_MARGIN_M, PROFILE_STEP_M
from footprint_aligner.core.evidence.reading import reader_across
from footprint_aligner.core.evidence.shift_scores import shift_scores
from footprint_aligner.core.evidence.sides import Sides
from footprint_aligner.core.evidence.sources import cue_sources
from footprint_aligner.core.execution.tiles import bounds_of
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.rasters.scene import Scene
from footprint_aligner.core.registration.blocks import find_blocks

from .scenes import scene_file

SCENES = {
    "HEIGHT": (
        "delft",
        "jordaan",
        "business_park",
        "guldheden",
        "berlin",
        "ann_arbor",
        "capitole",
        "minimes",
    ),
    "PHOTO": ("banepa", "kampala", "zanzibar", "atlanta", "berlin", "minimes"),
}
MOST_BLOCKS = 200  # per scene
REACH_M = 10.0
EDGE_REACH_M = 2.0
SHIFT_SPREAD_M = 0.6  # how far the truth lies from what the raster shows
EDGE_SPREAD_M = 0.25
STRAY_SHARE = 0.1  # of examples, where it is simply wrong
RIDGE = 2e-4  # on the squared weights, which only keeps a useless cue from drifting

Weights = dict[str, dict[str, float]]  # by the names in `fitted.py`


@dataclass(frozen=True)
class Examples:
    terms: np.ndarray  # (example, candidate, cue)
    truth: np.ndarray  # (candidate,): the chance that each is the right one


def fit_cue_weights(left_out: str = "") -> Weights:
    weights = {}
    for kind, scenes in SCENES.items():
        examples = [_examples(kind, scene) for scene in scenes if scene != left_out]
        for stage, own in zip(("SUPPORT", "PROFILE"), zip(*examples)):
            name = f"{kind}_{stage}"
            weights[name] = dict(zip(getattr(fitted, name), regression(own).round(2).tolist()))
    return weights


def regression(scenes: Sequence[Examples]) -> np.ndarray:
    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        total = RIDGE * weights @ weights
        slope = 2 * RIDGE * weights
        for each in scenes:
            chances = softmax(each.terms @ weights, axis=1)
            hits = chances @ each.truth
            likelihoods = (1 - STRAY_SHARE) * hits + STRAY_SHARE / len(each.truth)
            total -= np.log(likelihoods).mean() / len(scenes)
            pulls = (1 - STRAY_SHARE) * chances * (each.truth - hits[:, None]) / likelihoods[:, None]
            slope -= np.tensordot(pulls, each.terms, 2) / len(hits) / len(scenes)
        return total, slope

    return optimize.minimize(loss, np.zeros(scenes[0].terms.shape[2]), jac=True, method="L-BFGS-B").x


@cache
def _examples(kind: str, name: str) -> tuple[Examples, Examples]:
    """For the support and for the profile."""
    table = read_vector(scene_file(name, "truth.gpkg"))
    files = (
        {"dsm": scene_file(name, "dsm.tif")} if kind == "HEIGHT" else {"ortho": scene_file(name, "ortho.tif")}
    )
    with opened_rasters(**files) as rasters:  # type: ignore[arg-type]
        scene = Scene.of(table, rasters)
        is_scored = table.column("scored")
        found = find_blocks(scene.inventory, scene.projection, 0)
        blocks = [
            block
            for block in found.bundle(np.arange(len(found))).opened(scene.projection).groups
            if any(is_scored[member.row] for member in block.members)
        ]
        blocks = blocks[:: -(-len(blocks) // MOST_BLOCKS)]
        cues = cue_sources(scene.dsm, scene.image)[0].cues(bounds_of(blocks, 2 * REACH_M))
    return _shift_examples(cues, blocks), _edge_examples(cues, blocks)


def _shift_examples(cues: Any, blocks: Sequence[Group]) -> Examples:
    grid = ShiftGrid.reaching(REACH_M, cues.window.pixel_m)

    def per_cue(sides: Sides) -> Iterator[np.ndarray]:
        for name in cues.support_weights:
            alone = replace(
                cues, support_weights={each: float(each == name) for each in cues.support_weights}
            )
            scores = shift_scores(alone, sides, grid)
            yield side_weights(sides) @ scores[:, grid.allowed]

    terms = [np.column_stack(list(per_cue(Sides.of([block])))) for block in blocks]
    return Examples(np.array(terms, float), grid.bells(np.zeros((1, 2)), SHIFT_SPREAD_M)[0, grid.allowed])


def _edge_examples(cues: Any, blocks: Sequence[Group]) -> Examples:
    """Around the distance at which this raster usually shows edges."""
    all_sides = [Sides.of([block]) for block in blocks]
    steps = round((EDGE_REACH_M + PROFILE_MARGIN_M) / PROFILE_STEP_M)
    distances_m = np.arange(-steps, steps + 1) * PROFILE_STEP_M
    is_candidate = np.abs(distances_m) <= EDGE_REACH_M

    def terms_at(swell_m: float) -> np.ndarray:
        rows = []
        for sides in all_sides:
            read = reader_across(cues, sides.walls, distances_m + swell_m)
            terms = dict(cues.profile_terms(read, *sides.walls.normals.T[:, :, None]))
            stacked = np.stack([terms[name] for name in cues.profile_weights], axis=-1)
            rows.append(sides.means(stacked) * sides.weights[:, None, None])
        return np.concatenate(rows)[:, is_candidate]

    edges = terms_at(0)[..., list(cues.profile_weights).index("edge")].mean(axis=0)
    crest = np.maximum(edges - 0.8 * edges.max(), 0)
    swell_m = np.average(distances_m[is_candidate], weights=crest)
    return Examples(terms_at(swell_m), softmax(-0.5 * (distances_m[is_candidate] / EDGE_SPREAD_M) ** 2))
