"""The chance that a proposal is right, by a logistic regression on a few clues for each kind."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit
from shapely.geometry.polygon import orient

from ..data.proposal import Proposal
from ..data.raster import Window
from ..evidence.cues import Cues
from ..evidence.reading import reader_at
from ..evidence.sources import cue_sources
from ..evidence.walls import Walls
from ..execution.progress import Progress
from ..execution.tiles import bounds_of, tiles_of
from ..maths.geometry import Shape, oriented_rings, polygons
from ..rasters.scene import Scene
from . import calibration
from .adjustment import densified, rings_of
from .masks import Detector

SUREST = 0.99  # no proposal is certain
TILE_M = 300.0  # bounds the memory of the cues
WALL_STEP_M = 1.0  # between the points at which they are read
LEAST = {"built": 0.3, "gone": 0.3, "shape": 0.6}  # less likely ones are not proposed
LEAST_OF_ALL = {"built": 0.1}  # where every building is asked for


@dataclass(frozen=True)
class Candidate:
    """Its kind says what its confidence is the chance of.

    A "shape" fits better than an old outline that is "wrong", and what is "gone" really is. What is "built"
    lies mostly on buildings, and what is "new" is also the outline of just one.
    """

    proposal: Proposal
    kind: str
    clues: Mapping[str, float]  # none if it is taken on trust

    @property
    def confidence(self) -> float:
        return math.prod(map(self._chance, self.kinds))

    @property
    def kinds(self) -> tuple[str, ...]:
        """All that must hold for it to be right. The chance of each is that given those before it."""
        return {"new": ("built", "new"), "shape": ("wrong", "shape")}.get(self.kind, (self.kind,))

    def is_likely(self, least: Mapping[str, float]) -> bool:
        """What is built is proposed even if it may be several buildings."""
        if self.kind == "new":
            return self._chance("built") >= least["built"]
        return self.confidence >= least[self.kind]

    def judged(self) -> Proposal:
        return replace(self.proposal, confidence=round(self.confidence, 3) if self.clues else None)

    def _chance(self, kind: str) -> float:
        if not self.clues:
            return 1.0
        weights = calibration.PROPOSAL_WEIGHTS[kind]
        log_odds = weights["constant"] + sum(weights[name] * value for name, value in self.clues.items())
        return min(float(expit(log_odds)), SUREST)


def mask_clues(shape: Shape, detector: Detector) -> dict[str, float]:
    """What the mask says within a shape, and how far that can be believed."""
    chances = values_in(detector.mask.probability(shape.bounds), shape)
    known = chances[np.isfinite(chances)]
    return {
        "log_odds": float(logit(np.clip(known.mean(), 0.02, 0.98))) if len(known) else 0.0,
        "log_area": math.log(shape.area / 100),
        "is_learned": float(detector.skill is not None),
    }


def with_wall_clues(candidates: Sequence[Candidate], scene: Scene, progress: Progress) -> list[Candidate]:
    """How well the raster bears out the walls of each shape."""
    source = cue_sources(scene.dsm, scene.image)[0]
    centres = np.array([each.proposal.shape.centroid.coords[0] for each in candidates])
    tiles = tiles_of(candidates, centres, TILE_M)
    found = []
    for done, tile in enumerate(tiles):
        progress.report(done / len(tiles))
        cues = source.cues(bounds_of([each.proposal.shape for each in tile], 3.0))
        for candidate in tile:
            support = _support(candidate.proposal.shape, cues)
            clues = {**candidate.clues, "support": support, "has_heights": float(scene.dsm is not None)}
            found.append(replace(candidate, clues=clues))
    return found


def _support(shape: Shape, cues: Cues) -> float:
    """The mean log odds along its outer walls."""
    rings = [densified(rings_of(orient(each))[0], WALL_STEP_M) for each in polygons(shape)]
    points = np.concatenate(rings)
    along = np.concatenate([np.roll(ring, -1) - np.roll(ring, 1) for ring in rings])
    normals = -1j * along / (np.abs(along) + 1e-9)
    walls = Walls.facing(points[:, None].view(float), normals[:, None].view(float))
    return float(cues.support(reader_at(cues, walls), *walls.normals.T.astype(np.float32)).mean())


def values_in(window: Window, shape: Shape) -> np.ndarray:
    near, _ = window.cut(shape.bounds)
    return near.values[near.within(oriented_rings(shape))]
