"""How far each building may still be from where it belongs.

A building is lost if any of a few hazards has struck. The earlier steps give the chances of most, and two are
logistic regressions on their clues. Otherwise its error follows a Student distribution, whose squared scale
is a weighted sum of its reasons for doubt. `make fit` fits all of those weights together.

The IoU that its outline is expected to have with its roof is a further logistic regression.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from ..data.result import HELD_SHARE, SAME_PLACE_M
from . import calibration, parameters
from .adjustment import Adjustment
from .blocks import Blocks
from .fusion import Lead
from .inspection import Inspection
from .layer import Start
from .measurement import Measurement
from .posterior import Posterior
from .roofs import Roofs

RADII_M = SAME_PLACE_M * 2 ** np.arange(-6, 7.1, 0.25)  # between which `uncertainty_m` is interpolated
MOST_CLUE = 12.0  # log odds. Beyond it a clue says nothing new, and must not outweigh the others

ByName = Mapping[str, np.ndarray]
Weights = Mapping[str, float]


@dataclass(frozen=True)
class Doubts:
    """Every array has a row per building."""

    clues: Mapping[str, ByName]  # of each hazard
    variances_m2: ByName  # each way, by reason, before they are weighted
    credences: np.ndarray  # the chance of escaping the hazards that need no fitting
    biases_m: np.ndarray  # known errors of the proposed place
    outline_clues: ByName  # of how like its roof each outline is

    @classmethod
    def of(
        cls,
        blocks: Blocks,
        start: Start,
        posterior: Posterior,
        leads: Sequence[Lead],
        measurement: Measurement,
        fine: Adjustment,
        roofs: Roofs,
        inspection: Inspection,
        poses: np.ndarray,
    ) -> Doubts:
        of_block = blocks.members.labels
        own_m = (poses - start.poses)[:, :2]
        is_near = posterior.grid.within(own_m, SAME_PLACE_M + posterior.grid.step_m)
        on_peak = np.sum(posterior.chances * is_near, axis=(1, 2), dtype=float)
        expected = np.sum(posterior.prior_chances * is_near, axis=(1, 2), dtype=float)
        by_chance = np.tensordot(is_near, posterior.grid.uniform, 2)
        clues = {
            "other_roof": {
                "presence": logit(posterior.presence)[of_block],
                "agreement": np.log((expected + 1e-9) / (by_chance + 1e-9))[of_block],
            },
            "apart_from_block": {
                "contradiction": inspection.contradictions,
                "own_support": inspection.supports,
            },
        }

        areas = np.array([each.area_m2 for each in blocks.buildings]) / 100  # in ares
        arms_m2 = np.square(blocks.centroids - blocks.pivots[of_block]).sum(axis=1)
        from_best_m = np.minimum(np.hypot(*(poses - fine.poses)[:, :2].T), SAME_PLACE_M)
        shift_variances_m2 = (1 - fine.staying) * (fine.shift_variances_m2 + from_best_m**2 / 2)
        swings_m2 = arms_m2 * np.radians(1) ** 2 * fine.turn_variances[of_block] / 2
        variances_m2 = {
            "pose": shift_variances_m2[of_block] + swings_m2,
            "area": areas,
            "careless_outline": areas * measurement.outline_variances_m2[of_block],
            "layer_scale": arms_m2 * (start.scales[of_block] - 1) ** 2,
        }

        is_apart = np.hypot(*(own_m - np.median(own_m[of_block], axis=0)).T) > SAME_PLACE_M
        credences = np.minimum(on_peak, 1) * start.chances * expit(start.margins) * posterior.rightly_called
        for lead in leads:
            source = lead.tiles.source
            credences[lead.is_led] *= source.credence * (1 - source.decoy_share * is_apart[lead.is_led])
        is_marked = ~np.isnan(roofs.agreements)
        outline_clues = {
            "log_thinness": np.log(blocks.perimeters_m / (100 * areas)),
            "carelessness": np.sqrt(measurement.outline_variances_m2[of_block]),
            "own_support": inspection.supports,
            "is_marked": is_marked,
            "agreement": is_marked * logit(np.nan_to_num(roofs.agreements).clip(0.2, 0.98)),
        }
        return cls(clues, variances_m2, credences[of_block], inspection.leans_m[of_block], outline_clues)

    def cut_short(self, is_cut: np.ndarray, cuts_m: np.ndarray) -> Doubts:
        """With these buildings held back by a limit, beyond which they are as likely to belong."""
        credences = np.where(is_cut, self.credences / 2, self.credences)
        return replace(self, credences=credences, biases_m=np.hypot(self.biases_m, cuts_m))

    def chances_within(
        self, radii_m: np.ndarray, hazard_weights: Mapping[str, Weights], scale_weights: Weights
    ) -> np.ndarray:
        """(building, radius): the chance that the error is at most each radius. Radii may differ by row."""
        unharmed = self.credences
        for hazard, clues in self.clues.items():
            weights = hazard_weights[hazard]
            terms = (weights[name] * np.clip(values, -MOST_CLUE, MOST_CLUE) for name, values in clues.items())
            unharmed = unharmed * expit(-sum(terms, weights["constant"]))
        terms = (scale_weights[name] * values for name, values in self.variances_m2.items())
        scales_m2 = sum(terms, self.biases_m**2 / 2)[:, None]
        if_unharmed = _student_within(radii_m, scales_m2)
        if_lost = _student_within(radii_m, scales_m2 + parameters.LOST_M**2)
        return if_lost + unharmed[:, None] * (if_unharmed - if_lost)

    def rated(self) -> tuple[np.ndarray, np.ndarray]:
        """Each building's `confidence` and `uncertainty_m`."""
        within = self.chances_within(RADII_M, calibration.HAZARD_WEIGHTS, calibration.SCALE_WEIGHTS)
        confidences = np.minimum(
            within[:, np.searchsorted(RADII_M, SAME_PLACE_M)], parameters.MOST_CONFIDENCE
        )
        above = np.clip(np.sum(within < HELD_SHARE, axis=1), 1, len(RADII_M) - 1)
        lower, upper = np.take_along_axis(within, np.column_stack([above - 1, above]), axis=1).T
        shares = np.clip((HELD_SHARE - lower) / np.maximum(upper - lower, 1e-12), 0, 1)
        radii_m = RADII_M[above - 1] + shares * (RADII_M[above] - RADII_M[above - 1])
        return confidences.round(3), radii_m.round(2)

    def fit_clues(self, uncertainties_m: np.ndarray) -> ByName:
        return {**self.outline_clues, "log_uncertainty": np.log(uncertainties_m + 0.01)}

    def expected_ious(self, uncertainties_m: np.ndarray, weights: Weights) -> np.ndarray:
        """Each building's `fit`, given its `uncertainty_m`."""
        terms = (weights[name] * values for name, values in self.fit_clues(uncertainties_m).items())
        return expit(sum(terms, weights["constant"]))


def _student_within(radii_m: np.ndarray, scales_m2: np.ndarray) -> np.ndarray:
    """The chance that an error in the plane is at most each radius, given its squared scale each way."""
    return 1 - (1 + radii_m**2 / (parameters.FREEDOM * scales_m2)) ** (-parameters.FREEDOM / 2)
