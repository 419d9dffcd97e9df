"""What is likely of a roof before its heights are looked at. Costs are twice the negative log probability."""

from __future__ import annotations

import numpy as np

from ..maths.geometry import Bounds
from .library import CANDIDATES, PARAMETERS
from .sample import COST_PER_PARAMETER, Sample

# A sharp DSM decides by itself, and a roof pays only for its parameters. For a smooth one, by type:
USUAL_COSTS = np.array([0, 7, 0, 2.5, 3, 9.0])
HOUSE_WIDTHS_M = (3.5, 16.0)  # of what is as likely to have a ridge as not
NO_HOUSE_COST = 4.0  # of a ridge on anything else
ACROSS_COST = 4.0  # of a ridge across a box that is twice as long as wide
ODD_COST = 4.0  # of a roof that is not symmetric
USUAL_SLOPE = 0.65  # of a ridged roof: 33 degrees
SLOPE_SPREAD = 0.25  # between roofs
TAGGED_BONUS = 12.0  # for the type that the map names
CONTRAST_BONUS = 12.0  # for a ridge between two halves that explain all of the photo's colours
USUAL_CONTRAST = 0.15  # the share that any line explains, of stains, shadows and trees
PHOTO_OFFSETS_M = np.arange(-1.0, 1.1, 0.5)  # by which roofs lean
MIN_PHOTO_PIXELS = 30  # fewer show a contrast by chance


def is_house_wide(box: Bounds) -> bool:
    return HOUSE_WIDTHS_M[0] <= min(box[2] - box[0], box[3] - box[1]) <= HOUSE_WIDTHS_M[1]


def prior_costs(sample: Sample, box: Bounds) -> np.ndarray:
    """For each of `CANDIDATES`."""
    kinds, _, extras, ridges = CANDIDATES
    if sample.quality.is_sharp:
        costs = COST_PER_PARAMETER * (PARAMETERS[kinds] + extras)
    else:
        sides_m = np.subtract(box[2:], box[:2]).clip(0.1)
        across = np.log2(sides_m.max() / sides_m) * (not sample.tags.is_across)
        costs = USUAL_COSTS[kinds] + ODD_COST * (extras > 0) + ridges @ (ACROSS_COST * across)
        costs += NO_HOUSE_COST * ridges.any(axis=1) * (not is_house_wide(box))
        costs += ridges @ (TAGGED_BONUS * sample.tags.is_across * (sides_m > sides_m.min()))
        costs -= ridges @ (CONTRAST_BONUS * _contrasts(sample, box)) / ridges.sum(axis=1).clip(1)
    if sample.tags.kind is not None:
        costs += TAGGED_BONUS * (kinds != sample.tags.kind)
    return costs


def usual_rises(sample: Sample, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each candidate, the mean and the precision of its rise. A smooth DSM hardly shows a ridge's."""
    widest_m = np.maximum(runs.max(axis=1), 0.1)
    has_prior = CANDIDATES.ridges.any(axis=1) & (not sample.quality.is_sharp)
    return USUAL_SLOPE * widest_m, has_prior / np.square(SLOPE_SPREAD * widest_m)


def _contrasts(sample: Sample, box: Bounds) -> np.ndarray:
    """For a ridge along each axis, how much more than usual of the photo's variance its two faces explain."""
    found = np.zeros(2)
    if not sample.colours.size or np.count_nonzero(sample.weights) < MIN_PHOTO_PIXELS:
        return found
    shares = sample.weights / sample.weights.sum()
    colours = sample.colours - shares @ sample.colours
    variance = shares @ np.square(colours).sum(axis=1) + 25.0
    for axis in (0, 1):
        middle = (box[1 - axis] + box[3 - axis]) / 2
        before = (sample.points[:, 1 - axis] < middle + PHOTO_OFFSETS_M[:, None]) * shares
        share = before.sum(axis=1)
        explained = np.square(before @ colours).sum(axis=1) / np.maximum(share * (1 - share), 0.1)
        found[axis] = explained.max() / variance - USUAL_CONTRAST
    return found
