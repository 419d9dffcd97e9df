"""The likelihood of each block's pose, below the pixel, near the place that the coarse search chose."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..data.columns import Columns
from ..maths.chances import log_sum_exp, softmax
from .belief import Belief
from .profiles import FINE, TURNS, Profiles, widest_turns_deg
from .tolerance import NEAR_COARSE, Tolerance

COARSE_WEIGHT = 0.45  # the coarse score reads the same walls with other cues, so it counts for less
TURN_SHARPNESS = 4.0  # the slope of an edge is surer than its place, which eaves and drawing move
USUAL_TURN_DEG = 1.4  # the spread of blocks' turns, before the district has told its own
LEAST_TURN_CURVATURE = 0.02  # per square degree
ELSEWHERE_M = 2.3  # from the coarse shift: beyond the fine ones
PIXEL_NOISE_M = 0.15  # of the noise at one edge, the part that averages out over a block
LEAST_NOISE_M = 0.12  # half a fine step, below which the grid could not hold a normal distribution
TURN_NOISE_SHARE = 0.6  # of that, at the farthest corner


@dataclass(frozen=True, eq=False)
class Measurement(Columns):
    """Every array has a row per block."""

    starts: np.ndarray  # (block, 3): the coarse poses
    likelihoods: np.ndarray  # (block, north, east), on `FINE` around the start, with a mean of 1
    elsewhere: np.ndarray  # the mean likelihood beyond that, on the same scale
    turns_deg: np.ndarray
    turn_variances: np.ndarray
    noise_m: np.ndarray  # how far the raster misplaces the whole block, each way

    @classmethod
    def of(
        cls,
        belief: Belief,
        chosen: np.ndarray,
        starts: np.ndarray,
        radii_m: np.ndarray,
        profiles: Profiles,
        tolerance: Tolerance,
        edge_noise_m: float,
    ) -> Measurement:
        """For the blocks at the `chosen` positions, which the other arguments describe."""
        presence = belief.presence[chosen]
        coarse, elsewhere = _coarse_near(belief, chosen, starts)
        fine = tolerance.log_likelihoods(profiles)
        tried_deg = np.outer(TURNS, widest_turns_deg(radii_m))
        per_turn = log_sum_exp(fine + NEAR_COARSE + COARSE_WEIGHT * coarse, axis=2)
        turns_deg, curvatures = _parabolas(tried_deg, per_turn)
        turn_variances = 1 / (TURN_SHARPNESS * curvatures * presence + 1e-4)
        turns_deg += starts[:, 2]
        turn_weights = _near_likely_turn(tried_deg + starts[:, 2], turns_deg, turn_variances)
        fine = log_sum_exp(fine + turn_weights, axis=0)
        # Careless outlines widen the tolerance and so flatten the likelihood, though the raster is no less
        # sure where the roof is. So it is sharpened again by their share in the scatter.
        outlines_share = 1 - edge_noise_m / tolerance.spread_m
        sharpness = 1 + outlines_share
        shown = softmax(sharpness * (fine + COARSE_WEIGHT * coarse), axis=1) * fine.shape[1]
        likelihoods = presence[:, None] * shown + (1 - presence[:, None])
        noise_m = max(edge_noise_m - PIXEL_NOISE_M, LEAST_NOISE_M)
        turn_variances += np.degrees(TURN_NOISE_SHARE * noise_m / radii_m) ** 2
        return cls(
            starts,
            likelihoods.reshape(-1, *FINE.shape),
            elsewhere,
            turns_deg,
            turn_variances,
            np.full(len(chosen), noise_m),
        )


def _coarse_near(belief: Belief, chosen: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(block, shift) coarse log likelihoods at the fine shifts, and how those beyond compare with them."""
    grid = belief.grid
    likelihoods = belief.survey.likelihoods[chosen]
    east, north = (grid.sampling(starts[:, axis, None] + FINE.axis_m) for axis in (0, 1))
    near = (north @ np.log(likelihoods) @ east.swapaxes(1, 2)).reshape(len(chosen), -1).astype(float)
    is_beyond = grid.allowed & ~grid.within(starts, ELSEWHERE_M)
    beyond = np.sum(likelihoods * is_beyond, axis=(1, 2)) / np.maximum(is_beyond.sum(axis=(1, 2)), 1)
    return near / belief.survey.tempering, np.clip(beyond / np.exp(near).mean(axis=1), 1e-9, 1)


def _parabolas(angles_deg: np.ndarray, log_likelihoods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top and the curvature of a parabola through each column of (turn, block) values."""
    heights = (log_likelihoods - log_likelihoods.max(axis=0)).T.astype(float)
    weights = np.exp(heights / 2) + 1e-3  # the top matters most
    powers = np.vander(TURNS, 3)
    normal_matrices = np.einsum("bt,ti,tj->bij", weights, powers, powers)
    square, linear, _ = np.linalg.solve(normal_matrices, ((weights * heights) @ powers)[..., None])[..., 0].T
    widest_deg = angles_deg[-1]
    curvatures = np.maximum(-2 * square / widest_deg**2, LEAST_TURN_CURVATURE)
    return np.clip(linear / widest_deg / curvatures, -2 * widest_deg, 2 * widest_deg), curvatures


def _near_likely_turn(angles_deg: np.ndarray, turns_deg: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """(turn, block, 1): log weights of the angles tried, under which the shifts are summed."""
    gain = USUAL_TURN_DEG**2 / (USUAL_TURN_DEG**2 + variances)
    step_deg = angles_deg[1] - angles_deg[0]
    return (-0.5 * (angles_deg - gain * turns_deg) ** 2 / (gain * variances + step_deg**2 / 4))[..., None]
