"""Learning a scene's buildings from those of its footprints that are surely in place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..data.footprint import Footprint
from ..errors import TooFewExamples
from ..execution.progress import Progress
from ..rasters.scene import Scene
from ..wording import counted, figure
from . import built_in
from .examples import Sample, sample_of
from .features import FeatureSource
from .mask import LearnedMask, of_each_pixel
from .perceptron import Examples, Perceptron, Schedule

LEAST_FOOTPRINTS = 12  # fewer leave none to hold out
AFRESH = Schedule(steps=1200, rate=0.01, noise=0.35, decay=0.3)  # for features of a photo
ONWARD = Schedule(steps=400, rate=0.005, noise=0.5, decay=0.3)  # from the built-in model
FINISH = Schedule(steps=300, rate=0.003, noise=0.4, decay=0.3)  # with the held-out cells too
PLAIN_LOG_ODDS = 4.5  # by the built-in model: such a pixel is a building's, mapped or not
LIKELY_LOG_ODDS = 3.5  # and such an unmapped one teaches nothing
GOOD_IOU = 0.75  # from which the summary calls the learner good
FAIR_IOU = 0.55  # and below which it warns


@dataclass(frozen=True)
class Skill:
    """How well the learner does on footprints that it has not seen. `str()` gives it in words."""

    footprints: int  # learned from
    iou: float  # of the area in and beside the held-out ones

    @property
    def is_poor(self) -> bool:
        return self.iou < FAIR_IOU

    def __str__(self) -> str:
        verdict = "poor" if self.is_poor else "good" if self.iou >= GOOD_IOU else "fair"
        return (
            f"Learned this scene's buildings from {counted(self.footprints, 'footprint')}. "
            f"On those held out it is {verdict}, with an IoU of {figure(self.iou, 2)}."
        )


def learn(
    scene: Scene, sure: Sequence[Footprint], doubtful: Sequence[Footprint], seed: int, progress: Progress
) -> tuple[LearnedMask, Skill]:
    """The footprints are where they belong, or were put. Raises `TooFewExamples`."""
    if len(sure) < LEAST_FOOTPRINTS:
        raise TooFewExamples(len(sure), LEAST_FOOTPRINTS)
    rng = np.random.default_rng(seed)
    source = FeatureSource(scene.dsm, scene.image)
    sample = sample_of(source, sure, doubtful, rng, progress.part(0, 0.6))
    is_labelled = sample.examples.is_labelled
    if not is_labelled[~sample.is_held_out].any() or is_labelled.all():
        raise TooFewExamples(0, LEAST_FOOTPRINTS)

    examples = sample.examples
    is_usable = np.ones(len(is_labelled), bool)
    if scene.dsm:
        examples, is_usable = _with_built_in_opinion(examples)
    taught = examples.subset(is_usable & ~sample.is_held_out)
    perceptron = Perceptron.untrained(taught.inputs, rng)
    if scene.dsm:
        perceptron = built_in.model().widened(perceptron)
    schedule = AFRESH if scene.image else ONWARD
    perceptron = perceptron.trained(taught, schedule, rng, progress.part(0.6, 0.9))
    skill = Skill(sample.footprints, _held_out_iou(perceptron, sample))
    perceptron = perceptron.trained(examples.subset(is_usable), FINISH, rng, progress.part(0.9, 1))
    extent = scene.surfaces[0].extent.bounds
    return LearnedMask(source, partial(of_each_pixel, perceptron.log_odds), extent, progress), skill


def _with_built_in_opinion(examples: Examples) -> tuple[Examples, np.ndarray]:
    """The examples, and which to learn from. Else a town of houses would unlearn its one unmapped hall."""
    log_odds = built_in.log_odds(examples.inputs)
    is_labelled = examples.is_labelled | (log_odds > PLAIN_LOG_ODDS)
    return replace(examples, is_labelled=is_labelled), is_labelled | (log_odds < LIKELY_LOG_ODDS)


def _held_out_iou(perceptron: Perceptron, sample: Sample) -> float:
    checked = sample.examples.subset(sample.is_held_out & sample.is_around)
    is_found = perceptron.log_odds(checked.inputs) > 0
    return float((is_found & checked.is_labelled).sum() / max((is_found | checked.is_labelled).sum(), 1))
