"""The fine registration: each block's pose, from its own measurement and from those of the others.

The others in each circle of the prior predict a block's pose, by a weighted least-squares fit of one rigid
move. The block's pose is its posterior mean under the prior's mixture around those predictions. So where
blocks differ by less than the raster's noise, they keep together.

Shifts are complex numbers here, east plus i times north. Shifts and turns count from each block's start.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..maths.mixtures import likeliest_shares, responsibilities
from . import parameters
from .blocks import Blocks
from .edges import FINE
from .measurement import Measurement
from .posterior import Posterior
from .prior import ANYWHERE, DISTRICT, STAYING, imagined_counts

DEGREE = np.radians(1)
LEAST_GAIN = 0.05  # of its prior's precision that a likelihood adds; a negative one would be unstable


@dataclass(frozen=True)
class Adjustment:
    poses: np.ndarray  # (block, 3), if the block moves
    shift_variances_m2: np.ndarray  # (block,): of the posterior, each way
    turn_variances: np.ndarray  # (block,), in square degrees
    staying: np.ndarray  # (block,): the chance that it is right as it is


class _Normal(NamedTuple):
    means: np.ndarray
    variances: np.ndarray  # each way, if the means are complex


class _Kinds(NamedTuple):
    """What the measurement makes of each kind of error. Arrays are (block, kind)."""

    prior: _Normal  # of the value as the raster shows it, and so with the raster's noise
    posterior: _Normal  # likewise
    fits: np.ndarray  # the marginal likelihood


def adjusted(blocks: Blocks, coarse: Posterior, measured: Measurement, max_rotation_deg: float) -> Adjustment:
    """By expectation propagation, with the mixtures' shares estimated anew in each round."""
    prior = coarse.prior.among_alike(blocks, coarse.shifts_m, max_rotation_deg)
    circles = prior.circles.astype(float)
    starts = coarse.likelihood.starts
    places = (blocks.pivots - blocks.pivots.mean(axis=0)) @ (1, 1j)
    spreads_m = np.array(parameters.SPREADS_M)
    turn_spreads = np.multiply(parameters.TURN_SPREADS, max_rotation_deg)
    unturned_fits = _densities(measured.turns_deg, measured.turn_variances)

    rough_m2 = np.tile(parameters.ALIKE_M**2 / (coarse.presence + LEAST_GAIN), (len(circles), 1))
    shift_sites = _Normal(np.tile(coarse.shifts_m @ (1, 1j), (len(circles), 1)), rough_m2)
    turn_sites = _Normal(np.zeros_like(rough_m2), rough_m2 * parameters.MOST_TURN_DEG**2)
    for _ in range(parameters.ROUNDS):
        shift_centres, turn_centres = _predicted(circles, places, shift_sites, turn_sites, turn_spreads[-1])
        turns = _turn_kinds(measured, starts, _widened(turn_centres, turn_spreads))
        imagined = imagined_counts(turns.fits.shape[1], DISTRICT * len(turn_spreads), 1)
        turn_shares = likeliest_shares(turns.fits[prior.has_say], imagined)
        turn_weights = responsibilities(turns.fits, turn_shares)

        shifts = _shift_kinds(measured, starts, _widened(shift_centres, spreads_m))
        shifts.fits[:, STAYING] *= unturned_fits / (turns.fits @ turn_shares)  # to stay is not to turn either
        shares = prior.shares(shifts.fits, DISTRICT * len(spreads_m), parameters.TOGETHER_COUNT)
        shift_weights = responsibilities(shifts.fits, shares)
        following = shift_weights[:, :ANYWHERE].sum(axis=1)
        shift_sites = _sites(shifts, shift_weights[:, :ANYWHERE], following, shift_centres)
        turn_sites = _sites(turns, turn_weights, following, turn_centres)

    shares[:, STAYING] = 0
    shift = _true_value(shifts, responsibilities(shifts.fits, shares), measured.noise_m**2)
    turn = _true_value(turns, turn_weights, measured.turn_variances)
    poses = starts + np.column_stack([shift.means.real, shift.means.imag, turn.means])
    staying = shift_weights[:, STAYING]
    return Adjustment(poses, shift.variances, turn.variances, staying)


def _predicted(
    circles: np.ndarray, places: np.ndarray, shifts: _Normal, turns: _Normal, turn_spread_deg: float
) -> tuple[_Normal, _Normal]:
    """(circle, block): each block's shift and turn under the rigid move that best fits the others' sites."""

    def summed(values: np.ndarray) -> np.ndarray:
        parts = circles @ np.stack([values.real, values.imag], axis=2)
        return parts @ (1, 1j) if np.iscomplexobj(values) else parts[..., 0]

    weights = 1 / shifts.variances
    vague = parameters.LOST_M**-2  # the weight of an imagined site at the block, without a shift
    total = summed(weights) + vague
    middle = (summed(weights * places) + vague * places) / total
    mean = summed(weights * shifts.means) / total
    inertia = (
        summed(weights * np.abs(places) ** 2) + vague * np.abs(places) ** 2 - total * np.abs(middle) ** 2
    )
    torque = (summed(weights * places.conj() * shifts.means) - total * middle.conj() * mean).imag
    turn_precision = DEGREE**2 * inertia + summed(1 / turns.variances) + 1 / (turn_spread_deg**2 + 1e-12)
    turn_precision[DISTRICT] = np.inf  # a district has no turn but its layer's
    turn = (DEGREE * torque + summed(turns.means / turns.variances)) / turn_precision
    arms = DEGREE * (places - middle)
    shift = _Normal(mean + 1j * turn * arms, 1 / total + np.abs(arms) ** 2 / (2 * turn_precision))
    return shift, _Normal(turn, 1 / turn_precision)


def _widened(centres: _Normal, spreads: np.ndarray) -> _Normal:
    """(circle, block) predictions at each of these spreads, as (block, kind)."""
    variances = centres.variances.T[:, :, None] + spreads**2
    return _Normal(np.repeat(centres.means.T, len(spreads), axis=1), variances.reshape(len(variances), -1))


def _turn_kinds(measured: Measurement, starts: np.ndarray, kinds: _Normal) -> _Kinds:
    shown = _Normal(kinds.means, kinds.variances + measured.turn_variances[:, None])
    turns_deg = np.broadcast_to((measured.turns_deg - starts[:, 2])[:, None], shown.means.shape)
    return _Kinds(
        shown, _Normal(turns_deg, 0 * turns_deg), _densities(turns_deg - shown.means, shown.variances)
    )


def _densities(residuals_deg: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Normal densities per degree, with a floor so that one wild turn decides nothing."""
    return (
        np.exp(-0.5 * residuals_deg**2 / variances) / np.sqrt(2 * np.pi * variances)
        + parameters.STRAY_TURN_DENSITY
    )


def _shift_kinds(measured: Measurement, starts: np.ndarray, following: _Normal) -> _Kinds:
    """With the kinds that go anywhere and that stay, after those that follow."""
    count = len(starts)
    origins_m = (measured.origins - starts)[:, :2] @ (1, 1j)
    means = np.column_stack([following.means, origins_m, -starts[:, :2] @ (1, 1j)])
    variances = np.column_stack([following.variances, np.full(count, parameters.LOST_M**2), np.zeros(count)])
    variances += measured.noise_m[:, None] ** 2

    # A normal prior is a product of two axes, so its moments under the likelihood are matrix products.
    apart_m = origins_m[:, None] - means
    offsets = np.stack([apart_m.real, apart_m.imag])[..., None] + FINE.axis_m  # (axis, block, kind, step)
    spreads = np.sqrt(variances)[..., None]
    bells = np.exp(np.maximum(-0.5 * (offsets / spreads) ** 2, -100)) * (
        FINE.step_m / np.sqrt(2 * np.pi) / spreads
    )
    east, north = np.stack([bells, bells * offsets, bells * offsets**2], axis=3)
    moments = north @ measured.likelihoods[:, None] @ east.swapaxes(2, 3)
    fits = np.maximum(moments[..., 0, 0], 1e-30)
    residuals = (moments[..., 0, 1] + 1j * moments[..., 1, 0]) / fits
    squares = (moments[..., 0, 2] + moments[..., 2, 0]) / (2 * fits)
    posterior = _Normal(means + residuals, np.maximum(squares - np.abs(residuals) ** 2 / 2, 0))
    return _Kinds(_Normal(means, variances), posterior, fits)


def _sites(kinds: _Kinds, weights: np.ndarray, following: np.ndarray, centres: _Normal) -> _Normal:
    """(circle, block): what each block says of each circle's move, as a normal likelihood.

    `weights` are the (block, kind) chances of the kinds, and `following` the (block,) chance of any of them.
    """

    def by_circle(values: np.ndarray) -> np.ndarray:
        return values[:, : weights.shape[1]].reshape(len(values), len(centres.means), -1).swapaxes(0, 1)

    variances = by_circle(kinds.prior.variances)
    gains = np.clip(1 - by_circle(kinds.posterior.variances) / variances, LEAST_GAIN, 1) / variances
    shares = (
        by_circle(weights) / (by_circle(weights).sum(axis=2, keepdims=True) + 1e-100) * following[:, None]
    )
    shares /= np.maximum(1 - gains * centres.variances[..., None], 1e-6)
    precisions = np.sum(shares * gains, axis=2) + 1e-9
    slopes = np.sum(shares * by_circle(kinds.posterior.means - kinds.prior.means) / variances, axis=2)
    return _Normal(centres.means + slopes / precisions, 1 / precisions)


def _true_value(kinds: _Kinds, weights: np.ndarray, noise: np.ndarray) -> _Normal:
    """(block,): the posterior of the true value over all kinds, given the variance of the raster's noise."""
    gains = 1 - noise[:, None] / kinds.prior.variances
    means = kinds.prior.means + gains * (kinds.posterior.means - kinds.prior.means)
    mean = np.sum(weights * means, axis=1)
    between = np.abs(means - mean[:, None]) ** 2 / (2 if np.iscomplexobj(means) else 1)
    variances = gains * noise[:, None] + gains**2 * kinds.posterior.variances + between
    return _Normal(mean, np.sum(weights * variances, axis=1))
