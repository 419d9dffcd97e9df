"""What is wrong with the whole layer: its offset, turn and scale, and whether a part of it has others.

A sample of sites is searched far beyond the user's limits. An explanation is a similarity transformation
that many sites follow. The best one is chosen, and then any offset that explains enough of the other sites.
Blocks are searched around the explanation of their part of the layer, unless it is within easy reach anyway.

Places and shifts are complex numbers here: east plus i times north.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..data.columns import Columns
from ..data.settings import Settings
from ..data.shift_grid import ShiftGrid
from ..evidence.cues import CueSource
from ..evidence.sides import Sides
from ..evidence.tiles import CueTiles
from ..execution.progress import Progress
from ..maths.chances import softmax
from ..maths.mixtures import likeliest_shares, responsibilities
from ..maths.sets import spread_out
from . import parameters
from .blocks import Blocks
from .likelihood import Likelihood, side_log_odds


@dataclass(frozen=True, eq=False)
class Similarities(Columns):
    """Each moves the place p by `shift + distortion * p`, and its blocks scatter around that."""

    shifts_m: np.ndarray
    distortions: np.ndarray  # the real part is about the change of scale, and the imaginary part the turn
    spreads_m: np.ndarray  # each is one of `LAYER_SPREADS_M`

    def shifts_at(self, places: np.ndarray) -> np.ndarray:
        """(similarity, place)."""
        return self.shifts_m[:, None] + self.distortions[:, None] * places

    @property
    def turns_deg(self) -> np.ndarray:
        return np.angle(1 + self.distortions, deg=True)

    @property
    def scales(self) -> np.ndarray:
        return np.abs(1 + self.distortions)


class Start(NamedTuple):
    """What the layer says of each of some blocks."""

    parts: np.ndarray
    chances: np.ndarray  # that it belongs to that part
    poses: np.ndarray  # (block, 3), around which it is searched
    scales: np.ndarray  # by which it would have to grow, were it not rigid
    margins: np.ndarray  # of its part


@dataclass(frozen=True)
class Layer:
    """A layer in parts, each of which is searched around its own start."""

    middle: np.ndarray  # (2,): the point in the frame from which places count
    starts: Similarities  # a row per part. All zeros if it is searched around the place where it was drawn
    margins: np.ndarray  # (part,): the log odds by which it beats chance, and any rival beyond its reach
    sites: np.ndarray  # (site,) places
    memberships: np.ndarray  # (site, part): the chance that it belongs to each

    def poses_at(self, pivots: np.ndarray) -> np.ndarray:
        """(part, block, 3): where each part would start blocks with these (block, 2) pivots."""
        shifts_m = self.starts.shifts_at(_places(pivots - self.middle))
        return np.dstack([_points(shifts_m), np.broadcast_to(self.starts.turns_deg[:, None], shifts_m.shape)])

    def start_of(self, blocks: Blocks, source: CueSource, progress: Progress) -> Start:
        """Each block belongs to the likeliest part, by the sites around it and by its own walls."""
        poses = self.poses_at(blocks.pivots)
        distances_m = np.abs(_places(blocks.pivots - self.middle)[:, None] - self.sites)
        chances = (1 + distances_m / parameters.SITE_WIDTH_M) ** -3 @ self.memberships
        for part, spread_m in enumerate(self.starts.spreads_m if len(self.starts) > 1 else []):
            grid = ShiftGrid.reaching(2 * spread_m, source.pixel_m)
            odds = Likelihood.of(blocks, poses[part], source, grid, 0, progress)[0].odds
            chances[:, part] *= 1 + np.sum(odds * grid.bells(np.zeros((1, 2)), spread_m), axis=(1, 2))
        parts = chances.argmax(axis=1)
        return Start(
            parts,
            chances.max(axis=1) / chances.sum(axis=1),
            poses[parts, np.arange(len(blocks))],
            self.starts.scales[parts],
            self.margins[parts],
        )


def layer_sample(pivots: np.ndarray, areas_m2: np.ndarray) -> np.ndarray:
    """The positions of the blocks that are worth asking about their layer, given their pivots and areas."""
    return spread_out(pivots, areas_m2, parameters.LAYER_SITES)


def estimate_layer(
    sample: Blocks, sources: Sequence[CueSource], settings: Settings, progress: Progress
) -> Layer:
    """What a sample of blocks, as `layer_sample` chooses it, says of its layer.

    In coarse cells the peaks of identical houses differ in height by chance, which can look like parts. So
    unless the answer is decisive, it is sought again with the peaks cut off, and the clearest is taken.
    """
    sites, points = _sites(sample)
    grid, log_odds = _wide_log_odds(sites, sources, progress)
    answers: list[Layer] = []
    for plateau in parameters.PLATEAUS:
        progress.check()
        answers.append(_explained(_ratios(log_odds, plateau), grid, points, settings))
        if answers[-1].margins.max() > parameters.DECISIVE_MARGIN:
            break
    return max(answers, key=lambda each: each.margins.max())


def _explained(ratios: np.ndarray, grid: ShiftGrid, points: np.ndarray, settings: Settings) -> Layer:
    """The layer that best explains (site, north, east) likelihood ratios at (site, 2) points."""
    middle = points.mean(axis=0)
    places = _places(points - middle)
    blurred = np.array([grid.blurred(ratios - 1, each) + 1 for each in parameters.LAYER_SPREADS_M]).clip(0)

    candidates = Similarities.joined([_offsets(blurred, grid), _through_peaks(blurred[0], places, grid)])
    shifts_m = candidates.shifts_at(places)
    fits = _fits(shifts_m, candidates.spreads_m, blurred, grid)
    costs = _costs(candidates, settings)
    chosen = _chosen(fits, costs, candidates.distortions == 0)
    likelihoods, memberships = _mixture(fits[chosen])
    explanations = _refined(candidates[chosen], memberships, ratios, places, grid)

    starts, parts = _starts(explanations, memberships, places, settings)
    memberships = memberships @ (parts[:, None] == np.arange(len(starts))) + 1e-9
    log_likelihood = np.log(likelihoods).sum()
    margins = np.empty(len(starts))
    for part, start_m in enumerate(starts.shifts_at(places)):
        by_others = _mixture(fits[chosen[parts != part]])[0]
        gain = log_likelihood - np.log(by_others).sum() - costs[chosen[parts == part]].sum()
        apart_m = np.average(np.abs(shifts_m - start_m), axis=1, weights=memberships[:, part])
        is_rival = apart_m > settings.reach_m
        rival_gain = (_gains(fits[is_rival], by_others) - costs[is_rival]).max(initial=0)
        town_gain = _gains(_town_fits(ratios, start_m, grid), by_others)[0] - costs.min()
        margins[part] = gain - max(rival_gain, town_gain)
    return Layer(middle, starts, margins, places, memberships)


def _places(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def _points(places: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag], axis=-1)


def _sites(blocks: Blocks) -> tuple[Sides, np.ndarray]:
    """Houses, and house-sized patches of larger blocks, each as a block of its own, and their middles."""
    sides = blocks.sides
    middles = sides.means(sides.walls.points)
    cells = np.rint((middles - blocks.pivots[sides.blocks]) / parameters.SITE_WIDTH_M + 1e-6).astype(np.intp)
    patches = np.unique(np.column_stack([sides.blocks, cells]), axis=0, return_inverse=True)[1].ravel()
    lengths_m = np.bincount(patches, sides.lengths_m)
    points = np.column_stack([np.bincount(patches, sides.lengths_m * each) / lengths_m for each in middles.T])
    chosen = spread_out(points, lengths_m, parameters.LAYER_SITES)
    numbers = np.full(len(points), -1)
    numbers[chosen] = np.arange(len(chosen))
    return sides.regrouped(numbers[patches]), points[chosen]


def _wide_log_odds(
    sites: Sides, sources: Sequence[CueSource], progress: Progress
) -> tuple[ShiftGrid, np.ndarray]:
    """A wide grid, and (site, north, east) log odds on it, each by the first source that shows it."""
    coarse = [each.coarse() for each in sources]
    grid = ShiftGrid(parameters.LAYER_REACH_M, 1, coarse[0].pixel_m)
    log_odds = np.zeros((len(sites.boxes), *grid.shape), np.float32)
    is_unseen = np.ones(len(log_odds), bool)
    for source in coarse:
        own_grid = replace(grid, step_m=source.pixel_m)
        tiles = CueTiles(source, sites.boxes, own_grid.axis_m[-1])
        for at, per_side, _, _ in side_log_odds(sites, tiles, own_grid, progress, is_unseen.copy()):
            total = per_side.sum(axis=0, keepdims=True)
            log_odds[at] = total if own_grid == grid else own_grid.resampled(total, np.zeros((1, 2)), grid)
            is_unseen[at] = False
    return grid, log_odds


def _ratios(log_odds: np.ndarray, plateau: float) -> np.ndarray:
    """(site, north, east) log odds as likelihoods with a mean of 1, less that top share of their range."""
    flat = log_odds.reshape(len(log_odds), -1)
    highest = flat.max(axis=1, keepdims=True) - plateau * np.ptp(flat, axis=1, keepdims=True)
    chances = softmax(parameters.SITE_TEMPERING * np.minimum(flat, highest))
    return chances.reshape(log_odds.shape) * np.float32(flat.shape[1])


def _offsets(blurred: np.ndarray, grid: ShiftGrid) -> Similarities:
    """Candidates with one shift: the peaks of the joint likelihood of (spread, site, north, east) maps."""
    tallies = np.log1p(blurred).sum(axis=1)
    spreads, rows, columns = np.nonzero(_is_peak(tallies) & grid.allowed)
    shifts_m = np.append(0, _places(grid.shifts_m[rows, columns]))  # none at all, should there be no peak
    spreads_m = np.array(parameters.LAYER_SPREADS_M)[np.append(-1, spreads)]
    return Similarities(shifts_m, np.zeros_like(shifts_m), spreads_m)


def _through_peaks(ratios: np.ndarray, places: np.ndarray, grid: ShiftGrid) -> Similarities:
    """Candidates with a turn and a scale: one through each two of the highest peaks of the sites' maps."""
    heights = (ratios * _is_peak(ratios)).reshape(len(ratios), -1)
    cells = np.argpartition(-heights, parameters.SITE_PEAKS, axis=1)[:, : parameters.SITE_PEAKS]
    shifts_m = _places(grid.shifts_m).ravel()[np.sort(cells)].ravel()
    starts = np.repeat(places, parameters.SITE_PEAKS)
    one, other = np.nonzero(np.triu(np.abs(starts[:, None] - starts) > parameters.SITE_WIDTH_M))
    distortions = (shifts_m[one] - shifts_m[other]) / (starts[one] - starts[other])
    spreads_m = np.full(len(one), parameters.LAYER_SPREADS_M[0])
    found = Similarities(shifts_m[one] - distortions * starts[one], distortions, spreads_m)
    is_turn_plausible = np.abs(found.turns_deg) < parameters.MOST_LAYER_TURN_DEG
    return found[is_turn_plausible & (np.abs(found.scales - 1) < parameters.MOST_SCALE_ERROR)]


def _is_peak(maps: np.ndarray) -> np.ndarray:
    return (maps == ndimage.maximum_filter(maps, (1, 3, 3))) & (maps > maps.mean(axis=(1, 2), keepdims=True))


def _fits(shifts_m: np.ndarray, spreads_m: np.ndarray, blurred: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(candidate, site): the likelihood ratio of each site's shift. Beyond the grid it is that of chance."""
    spreads = np.searchsorted(parameters.LAYER_SPREADS_M, spreads_m)[:, None]
    fits = blurred[(spreads, np.arange(shifts_m.shape[1]), *grid.cells_of(_points(shifts_m)))]
    return np.where(np.abs(shifts_m) > grid.axis_m[-1], 1, fits).astype(float)


def _town_fits(ratios: np.ndarray, shifts_m: np.ndarray, grid: ShiftGrid) -> np.ndarray:
    """(1, site): fits anywhere around the (site,) shifts. Any outline fits better in a town than off it."""
    around = grid.bells(_points(shifts_m), parameters.TOWN_SPREAD_M)
    return 1 + np.sum((ratios - 1) * around, axis=(1, 2))[None]


def _costs(candidates: Similarities, settings: Settings) -> np.ndarray:
    """(candidate,): minus its log prior. That includes the number of offsets within reach to choose from."""
    choices = np.log1p(settings.reach_m**2 / (2 * candidates.spreads_m**2))
    surprises = np.add(
        np.abs(candidates.shifts_m) > settings.reach_m, candidates.distortions != 0, dtype=float
    )
    return choices + parameters.SURPRISE * surprises


def _mixture(fits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (explanation, site) fits, each site's likelihood and its (site, explanation) memberships.

    A site may also follow no explanation.
    """
    with_strays = np.vstack([fits, np.ones(fits.shape[1])]).T
    shares = likeliest_shares(with_strays, np.ones(len(fits) + 1))
    return with_strays @ shares, responsibilities(with_strays, shares)[:, :-1]


def _gains(fits: np.ndarray, before: np.ndarray) -> np.ndarray:
    """(candidate,): the log likelihood that each would add, given the (site,) likelihoods `before`."""
    ratios = fits / before
    shares = np.full((len(fits), 1), 0.5)
    for _ in range(parameters.ROUNDS):
        following = shares * ratios / (shares * ratios + 1 - shares)
        shares = (following.sum(axis=1, keepdims=True) + 1) / (len(before) + 2)
    return np.log1p(shares * (ratios - 1)).sum(axis=1)


def _chosen(fits: np.ndarray, costs: np.ndarray, is_offset: np.ndarray) -> np.ndarray:
    """The positions of the best candidate, and of each further offset that is worth its cost.

    Two offsets can look like one turn, so that answer is compared with the best one by offsets alone.
    """
    offset_costs = np.where(is_offset, costs, np.inf)
    first_gains = _gains(fits, np.ones(fits.shape[1]))
    answers = []
    for first in {int(np.argmax(first_gains - each)) for each in (offset_costs, costs)}:
        chosen = [first]
        while len(chosen) < parameters.MOST_OFFSETS:
            scores = _gains(fits, _mixture(fits[chosen])[0]) - offset_costs
            if scores.max() < 0:
                break
            chosen.append(int(scores.argmax()))
        answers.append(np.array(chosen))
    return max(answers, key=lambda each: np.log(_mixture(fits[each])[0]).sum() - costs[each].sum())


def _refined(
    rough: Similarities, memberships: np.ndarray, ratios: np.ndarray, places: np.ndarray, grid: ShiftGrid
) -> Similarities:
    """Each explanation fitted anew by least squares, through its sites' posterior means around it."""
    unknowns = []
    for expected_m, distortion, spread_m, weights in zip(
        rough.shifts_at(places), rough.distortions, rough.spreads_m, memberships.T
    ):
        near = ShiftGrid(3 * spread_m, 1, grid.step_m)
        chances = (grid.resampled(ratios, _points(expected_m), near) + 1e-9) * near.bells(
            np.zeros((1, 2)), spread_m
        )
        found_m = expected_m + np.tensordot(chances, _places(near.shifts_m), 2) / chances.sum(axis=(1, 2))
        design = np.column_stack([np.ones(len(places)), places * (distortion != 0)])
        roots = np.sqrt(weights)
        unknowns.append(np.linalg.lstsq(design * roots[:, None], found_m * roots, rcond=None)[0])
    shifts_m, distortions = np.transpose(unknowns)
    return Similarities(shifts_m.round(3), distortions.round(7), rough.spreads_m)


def _starts(
    explanations: Similarities, memberships: np.ndarray, places: np.ndarray, settings: Settings
) -> tuple[Similarities, np.ndarray]:
    """The start of each part of the layer, and the (explanation,) part that each belongs to.

    An explanation makes no part of its own if the search of an earlier part reaches it.
    """
    shifts_m = explanations.shifts_at(places)

    def reaches(starts: Similarities, at: int, share: float) -> np.ndarray:
        apart_m = np.abs(starts.shifts_at(places) - shifts_m[at])[:, memberships[:, at] > 0.5]
        is_near = apart_m.max(axis=1, initial=0) <= share * settings.reach_m
        return is_near & (
            np.abs(starts.turns_deg - explanations.turns_deg[at]) <= share * settings.max_rotation_deg
        )

    unmoved = replace(explanations[:1], shifts_m=np.zeros(1, complex), distortions=np.zeros(1, complex))
    is_comfortable = reaches(unmoved, 0, parameters.COMFORTABLE_SHARE).all()
    starts = (
        replace(unmoved, spreads_m=np.array(parameters.LAYER_SPREADS_M[-1:]))
        if is_comfortable
        else explanations[:1]
    )
    parts = [0]
    for at in range(1, len(explanations)):
        is_reached = reaches(starts, at, 1)
        parts.append(int(is_reached.argmax()) if is_reached.any() else len(starts))
        if not is_reached.any():
            starts = Similarities.joined([starts, explanations[at : at + 1]])
    return starts, np.array(parts)
