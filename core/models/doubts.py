"""How far a model can be trusted, and why not."""

from __future__ import annotations

import math

import numpy as np

from .ground import SAME_GROUND_M
from .model import Doubt, GroundFinding
from .site import STANDING_M, Site

HIDDEN_SHARE = 0.5  # of a roof, by trees or for want of data
UNEVEN_M = 2.0  # between the low and the high side of the ground around a building
POOR_FIT_M = 2.0  # an error of more is most of a storey
TAG_SIGMAS = 3.0  # by which a height may differ from its tag
SMOOTH_ERRORS = 1.5  # a smooth DSM's error counts this often, since the fit follows most of it


def ground_doubts(finding: GroundFinding) -> list[Doubt]:
    is_doubtful = {
        Doubt.GROUND_UNSEEN: not finding.is_seen,
        Doubt.GROUND_UNEVEN: finding.range_m > UNEVEN_M,
        Doubt.TERRAIN_DIFFERS: abs(finding.above_terrain_m or 0) > SAME_GROUND_M,
    }
    return [doubt for doubt, holds in is_doubtful.items() if holds]


def hiding_doubts(site: Site) -> list[Doubt]:
    """Why the DSM may not show this building's height."""
    is_doubtful = {
        Doubt.NOT_STANDING: site.percentile(90) < site.ground_z + STANDING_M,
        Doubt.NO_DATA: site.nodata_fraction > HIDDEN_SHARE,
        Doubt.TREES: site.tree_fraction > HIDDEN_SHARE,
    }
    return [doubt for doubt, holds in is_doubtful.items() if holds]


def fit_doubts(site: Site, height_m: float, error_m: float) -> list[Doubt]:
    is_doubtful = {
        Doubt.POOR_FIT: error_m > POOR_FIT_M,
        Doubt.TAG_DIFFERS: site.tags.height_m is not None and not agrees_with_tags(site, height_m),
    }
    return [doubt for doubt, holds in is_doubtful.items() if holds]


def agrees_with_tags(site: Site, height_m: float) -> bool:
    tags = site.tags
    return tags.height_m is not None and abs(height_m - tags.height_m) <= TAG_SIGMAS * tags.spread_m


def roof_error_m(site: Site, heights: np.ndarray) -> float:
    """The expected root mean square against the real roof, from a model's heights at the site's pixels."""
    squares = np.square(heights - site.heights)
    weights = site.sample.weights * np.isfinite(squares)
    if site.quality.is_sharp:
        weights *= weights >= weights.max()  # the rim mixes roof and street
    misfit_m = math.sqrt(np.nan_to_num(squares) @ weights / (weights.sum() + 1e-9))
    return math.hypot(misfit_m, site.quality.error_m * (1 if site.quality.is_sharp else SMOOTH_ERRORS))
