"""The mask seam, and choosing a mask: the user's, one learned from the scene, or the built-in one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ..data.footprint import Footprint
from ..data.raster import Window
from ..errors import TooFewExamples
from ..execution.progress import Progress
from ..execution.runner import Runner
from ..learning.built_in import built_in_mask
from ..learning.learner import Skill, learn
from ..learning.mask import LearnedMask
from ..maths.geometry import Bounds
from ..rasters.scene import Scene
from ..rasters.surface import Surface

THRESHOLD = 0.5  # the chance from which a cell is a building's


class MaskSource(Protocol):
    @property
    def pixel_m(self) -> float: ...

    def probability(self, bounds: Bounds) -> Window:
        """For each cell that covers `bounds`, the chance that it is a building's; NaN where unknown."""
        ...


@dataclass(frozen=True)
class GivenMask:
    surface: Surface  # from 0 to 1

    @property
    def pixel_m(self) -> float:
        return self.surface.pixel_m

    def probability(self, bounds: Bounds) -> Window:
        return self.surface.window(bounds)


@dataclass(frozen=True)
class Detector:
    mask: MaskSource
    skill: Skill | None = None  # if it was learned from this scene
    warnings: tuple[str, ...] = ()
    is_users: bool = False  # whose worth we cannot know, so that all it finds is proposed, with no confidence

    def work_out(self, runner: Runner, progress: Progress) -> None:
        """Before all of the mask is read. A given one is there already, and a network has its own threads."""
        if isinstance(self.mask, LearnedMask):
            self.mask.work_out(runner, progress)

    @property
    def remarks(self) -> tuple[str, ...]:
        return (str(self.skill),) if self.skill and not self.skill.is_poor else ()


def learned_detector(
    scene: Scene, sure: Sequence[Footprint], doubtful: Sequence[Footprint], seed: int, progress: Progress
) -> Detector:
    """With too few footprints it is the built-in one. Without a DSM, that raises `TooFewExamples`."""
    try:
        mask, skill = learn(scene, sure, doubtful, seed, progress)
    except TooFewExamples as error:
        if scene.dsm is None:
            raise
        warning = f"{error.finding} The built-in model is used instead."
        return Detector(built_in_mask(scene, scene.dsm, progress), warnings=(warning,))
    return Detector(mask, skill, (f"{skill} Check each proposal.",) if skill.is_poor else ())
