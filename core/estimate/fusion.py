"""Combining what several sources say.

The sources come in their order of precedence. The blocks that the earlier ones have placed tell how far a
further source is off, and how closely it agrees after that. It then sharpens each block's likelihood by that
much, and leads the blocks that only it shows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.settings import Settings
from ..data.shift_grid import ShiftGrid
from ..evidence.cues import CueSource
from ..evidence.tiles import CueTiles
from ..execution.progress import Progress
from ..maths.mixtures import likeliest_shares
from . import parameters
from .blocks import Blocks
from .likelihood import Likelihood, capped
from .posterior import Posterior
from .prior import Prior, imagined_counts


@dataclass(frozen=True)
class Lead:
    """A source, and the blocks that it places."""

    tiles: CueTiles
    likelihood: Likelihood  # by this source alone
    is_led: np.ndarray  # (block,)
    offset_m: np.ndarray  # (2,): of this source from the first
    agreement: float = 1.0  # the share of blocks that it shows close to where the earlier sources do


def fused(
    blocks: Blocks, starts: np.ndarray, sources: Sequence[CueSource], settings: Settings, progress: Progress
) -> tuple[Posterior, list[Lead]]:
    """The posterior by all sources around (block, 3) starts, and which source leads each block."""

    def read(at: int) -> Lead:
        grid = ShiftGrid.reaching(settings.reach_m, sources[at].pixel_m)
        part = progress.part(at / len(sources), (at + 1) / len(sources))
        likelihood, tiles = Likelihood.of(blocks, starts, sources[at], grid, settings.max_rotation_deg, part)
        return Lead(tiles, likelihood, np.ones(len(blocks), bool), np.zeros(2))

    def posterior_of(likelihood: Likelihood) -> Posterior:
        has_say = likelihood.is_seen & ~_are_parts(blocks, likelihood)
        return Posterior.of(likelihood, Prior.of(blocks, has_say))

    leads = [read(0)]
    posterior = posterior_of(leads[0].likelihood)
    for further in map(read, range(1, len(sources))):
        both, lead = _joined(posterior, further)
        leads = [*(replace(each, is_led=each.is_led & ~lead.is_led) for each in leads), lead]
        posterior = posterior_of(both)
    return posterior, leads


def _are_parts(blocks: Blocks, likelihood: Likelihood) -> np.ndarray:
    """(block,): whether it lies inside a block that the raster shows, and so may have no walls of its own."""
    inner, outer = blocks.nested.T
    return np.isin(np.arange(len(blocks)), inner[likelihood.grid.means(likelihood.odds[outer]) > 1])


def _joined(earlier: Posterior, further: Lead) -> tuple[Likelihood, Lead]:
    """The likelihood by both, and the further source with its offset and the blocks that it leads."""
    first = earlier.likelihood
    other = further.likelihood
    grid = first.grid
    is_paired = earlier.is_placed & other.is_seen
    offset_m = np.zeros(2)
    shares = np.full(len(parameters.SPREADS_M) + 1, 1 / (len(parameters.SPREADS_M) + 1))
    if is_paired.sum() >= parameters.MIN_PAIRS:
        offset_m, shares = _agreement(other.ratios[is_paired], other.grid, earlier.shifts_m[is_paired])
    offsets_m = np.tile(offset_m, (len(first.starts), 1))
    log_odds = other.grid.resampled(other.log_odds, offsets_m, grid)
    ratios = replace(other, grid=grid, log_odds=log_odds).ratios
    factors = np.full_like(ratios, shares[-1])
    for share, spread_m in zip(shares.tolist(), parameters.SPREADS_M):
        factors += share * grid.blurred(ratios, spread_m)

    agreement = float(shares[:-1] @ np.less_equal(parameters.SPREADS_M, parameters.ALIKE_M))
    is_clear = other.grid.means(other.odds) > parameters.CLEAR_ODDS
    is_only_here = is_clear & (earlier.presence < parameters.MISSING_PRESENCE)
    is_led = other.is_seen & (~first.is_seen | is_only_here & (agreement > 0.5))
    is_led_map = is_led[:, None, None]
    both = replace(
        first,
        log_odds=np.where(is_led_map, log_odds, capped(first.log_odds + np.log(factors))),
        turns_deg=np.where(
            is_led_map, other.grid.resampled(other.turns_deg, offsets_m, grid), first.turns_deg
        ),
        weights=np.where(is_led, other.weights, first.weights),
    )
    return both, replace(further, is_led=is_led, offset_m=offset_m, agreement=agreement)


def _agreement(ratios: np.ndarray, grid: ShiftGrid, shifts_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A source's (2,) offset, and the shares of blocks that agree at each spread or not at all.

    It is given that source's (block, north, east) likelihoods, and the (block, 2) shifts by the others.
    """
    around = grid.resampled(ratios, shifts_m, grid)
    tally = np.log1p(grid.blurred(around, parameters.ALIKE_M / 2)).sum(axis=0, keepdims=True)
    offsets_m = grid.modes(np.exp(tally - tally.max()), 0, parameters.ALIKE_M)
    agreeing = [np.sum(around * grid.bells(offsets_m, each), axis=(1, 2)) for each in parameters.SPREADS_M]
    fits = np.column_stack([*agreeing, np.ones(len(around))])
    return offsets_m[0], likeliest_shares(fits, imagined_counts(fits.shape[1], -1, 1))
