"""Each block's pose: what it has in common with others, plus as much of its own as the evidence supports.

A block's own shift is normal at one of several spreads, or else the block stays as it is. Its own turn
is likewise. The shares of these kinds are estimated from the district. Expectation propagation passes
between them and the common part in `field.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..execution.progress import Progress
from .field import FIRST_VARIANCES, Field, Normal, Sites
from .measurement import Measurement
from .mixtures import likeliest_shares, responsibilities
from .profiles import FINE

OWN_SPREADS_M = np.array([0.0, 0.25, 0.5, 1.0, 2.0, 5.0])  # from none to a block of another source
OWN_TURN_SPREADS = np.array([0.0, 0.27, 0.7])  # of the maximum rotation
STAYING = -1  # the last kind of shift
# Imagined blocks of each kind. They favour having no error of one's own, so that noise is not followed.
SHIFT_COUNTS = np.array([2.0, *[0.05] * len(OWN_SPREADS_M)])
TURN_COUNTS = np.array([0.5, 0.1, 0.1])
STAYING_EXCUSED = 1.5  # blocks
POOLED_COUNT = 3.0  # chained blocks and lone ones each imagine this many of the whole district's
ROUNDS = 10  # of expectation propagation
DAMPING = 0.6  # of the way to its new site that a block goes in a round
LEAST_GAIN = 0.05  # of its prior's precision that a likelihood adds; a negative one would be unstable
STRAY_TURN_DENSITY = 1e-3  # per degree, so that one wild turn decides nothing


@dataclass(frozen=True)
class Adjusted:
    poses: np.ndarray  # (block, 3), if the block moves
    spreads_m: np.ndarray  # (block,): of the shift's posterior, each way
    turn_spreads_deg: np.ndarray  # (block,)
    staying: np.ndarray  # (block,): the chance that it is right as it is
    chances: np.ndarray  # (block, north, east): the posterior, on `FINE`, of where the raster shows it


class _Kinds(NamedTuple):
    """The pose as the raster shows it, under each kind of error. Arrays are (block, kind, axis)."""

    means: np.ndarray  # of the prior
    variances: np.ndarray  # of the prior, with the raster's noise
    fits: np.ndarray  # (block, kind): the marginal likelihood
    residuals: np.ndarray  # the posterior's mean, less the prior's
    remaining: np.ndarray  # the posterior's variance


def adjust(field: Field, measured: Measurement, max_rotation_deg: float, progress: Progress) -> Adjusted:
    sites = _first_sites(measured)
    variances = FIRST_VARIANCES
    noise_m = float(np.median(measured.noise_m))
    for done in range(ROUNDS):
        progress.check()
        common, better = field.predicted(sites, variances, noise_m)
        variances = better if done else variances  # the first sites are only a guess
        turns = _turn_kinds(measured, common, max_rotation_deg)
        turn_shares = _shares(turns.fits, TURN_COUNTS, field.is_chained)
        # A block that stays does not turn either.
        staying_factor = _turn_fits(measured.turns_deg, measured.turn_variances)
        staying_factor /= np.sum(turns.fits * turn_shares, axis=1)
        shifts = _shift_kinds(measured, common, measured.elsewhere, staying_factor)
        shift_shares = _with_staying_earned(shifts.fits, _shares(shifts.fits, SHIFT_COUNTS, field.is_chained))
        shift_weights = responsibilities(shifts.fits, shift_shares)
        shift_weights[:, STAYING] = 0
        turn_weights = responsibilities(turns.fits, turn_shares) * shift_weights.sum(axis=1, keepdims=True)
        sites = _next_sites(sites, common, [(shifts, shift_weights), (turns, turn_weights)])

    # The coarse search has chosen the place, so the pose is the posterior's mean near it.
    shifts = _shift_kinds(measured, common, np.zeros(len(measured.starts)), staying_factor)
    staying = responsibilities(shifts.fits, shift_shares)[:, STAYING]
    chances = _chances(measured, shifts, shift_shares)
    shift_shares[:, STAYING] = 0
    shifts_m, shift_variances = _posterior(shifts, shift_shares, measured.noise_m**2)
    turns_deg, turn_variances = _posterior(turns, turn_shares, measured.turn_variances)
    return Adjusted(
        np.hstack([shifts_m, turns_deg]),
        np.sqrt(shift_variances.mean(axis=1)),
        np.sqrt(turn_variances[:, 0]),
        staying,
        chances,
    )


def _first_sites(measured: Measurement) -> Sites:
    """The coarse poses, good to a metre. One that hardly moves may be of another source."""
    is_moving = np.hypot(*measured.starts[:, :2].T) > 0.5
    precisions = np.outer(np.where(is_moving, 1.0, 0.1) * (1.05 - measured.elsewhere), [1, 1, 0.1])
    return Sites(precisions, precisions * measured.starts)


def _shares(fits: np.ndarray, prior_counts: np.ndarray, is_chained: np.ndarray) -> np.ndarray:
    """(block, kind). A lone block has no chain to share its error with, so the two are counted apart."""
    pooled = POOLED_COUNT * likeliest_shares(fits, prior_counts)
    lone = likeliest_shares(fits[~is_chained], pooled)
    chained = likeliest_shares(fits[is_chained], pooled)
    return np.where(is_chained[:, None], chained, lone)


def _with_staying_earned(fits: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Staying explains any small shift well, so one block or two do not yet make a source that is right."""
    count = responsibilities(fits, shares)[:, STAYING].sum()
    earned = shares.copy()
    earned[:, STAYING] *= 1 - STAYING_EXCUSED / max(count, STAYING_EXCUSED + 1e-3)
    return earned


def _turn_fits(residuals_deg: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * residuals_deg**2 / variances) / np.sqrt(2 * np.pi * variances) + STRAY_TURN_DENSITY


def _turn_kinds(measured: Measurement, common: Normal, max_rotation_deg: float) -> _Kinds:
    own = (OWN_TURN_SPREADS * max_rotation_deg) ** 2
    variances = (common.variances[:, 2:] + own + measured.turn_variances[:, None])[..., None]
    means = np.broadcast_to(common.means[:, None, 2:], variances.shape)
    residuals = measured.turns_deg[:, None, None] - means
    return _Kinds(means, variances, _turn_fits(residuals, variances)[..., 0], residuals, np.zeros_like(means))


def _shift_kinds(
    measured: Measurement, common: Normal, elsewhere: np.ndarray, staying_factor: np.ndarray
) -> _Kinds:
    """Beyond the fine shifts the likelihood is taken to be level, at `elsewhere`."""
    shape = (len(elsewhere), len(OWN_SPREADS_M) + 1, 2)
    means = np.zeros(shape)
    means[:, :STAYING] = common.means[:, None, :2]
    variances = np.zeros(shape) + measured.noise_m[:, None, None] ** 2
    variances[:, :STAYING] += common.variances[:, None, :2] + OWN_SPREADS_M[:, None] ** 2

    offsets, bells = _bells(measured, means, variances)
    # These are (block, kind, axis, power, step).
    powers = np.stack([bells, bells * offsets, bells * offsets**2], axis=3)
    level = elsewhere[:, None, None]
    moments = powers[:, :, 1] @ (measured.likelihoods - level)[:, None] @ powers[:, :, 0].swapaxes(2, 3)
    fits = np.maximum(moments[..., 0, 0] + level[..., 0], 1e-30)
    residuals = np.stack([moments[..., 0, 1], moments[..., 1, 0]], axis=2) / fits[..., None]
    squares = np.stack([moments[..., 0, 2], moments[..., 2, 0]], axis=2) + level * variances
    remaining = np.maximum(squares / fits[..., None] - residuals**2, 0)
    fits[:, STAYING] *= staying_factor
    return _Kinds(means, variances, fits, residuals, remaining)


def _bells(measured: Measurement, means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(block, kind, axis, step): each fine shift less the prior's mean, and its chance under that prior."""
    offsets = (measured.starts[:, None, :2] - means)[..., None] + FINE.axis_m
    exponents = np.maximum(-0.5 * offsets**2 / variances[..., None], -100)
    return offsets, np.exp(exponents) * FINE.step_m / np.sqrt(2 * np.pi * variances[..., None])


def _next_sites(sites: Sites, common: Normal, axes: list[tuple[_Kinds, np.ndarray]]) -> Sites:
    """From the shifts and the turns, each with the (block, kind) chance of its kinds."""
    precisions = []
    slopes = []
    for (kinds, weights), cavity in zip(axes, np.split(common.variances[:, None], [2], axis=2)):
        gains = np.clip(1 - kinds.remaining / kinds.variances, LEAST_GAIN, 1) / kinds.variances
        scales = weights[..., None] / np.maximum(1 - gains * cavity, 0.02)
        precisions.append(np.sum(scales * gains, axis=1))
        slopes.append(np.sum(scales * kinds.residuals / kinds.variances, axis=1))
    new = Sites(np.hstack(precisions), np.hstack(precisions) * common.means + np.hstack(slopes))
    return Sites._make(old + DAMPING * (value - old) for old, value in zip(sites, new))


def _posterior(kinds: _Kinds, shares: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(block, axis) means and variances of the true pose, given the variance of the raster's noise."""
    weights = responsibilities(kinds.fits, shares)[..., None]
    noise = noise[:, None, None]
    gains = 1 - noise / kinds.variances
    means = kinds.means + gains * kinds.residuals
    mean = np.sum(weights * means, axis=1)
    variances = gains * noise + gains**2 * kinds.remaining + (means - mean[:, None]) ** 2
    return mean, np.sum(weights * variances, axis=1)


def _chances(measured: Measurement, shifts: _Kinds, shares: np.ndarray) -> np.ndarray:
    _, bells = _bells(measured, shifts.means, shifts.variances)
    chances = np.einsum("bk,bki,bkj->bij", shares, bells[:, :, 1], bells[:, :, 0]) * measured.likelihoods
    return chances / chances.sum(axis=(1, 2), keepdims=True)
