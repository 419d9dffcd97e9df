"""How a district's blocks err, estimated from the blocks themselves.

A block's shift is of one of these kinds. It follows a circle of other blocks, at one of several spreads. Or
it is anything within reach. Or the block stays exactly as it is. The circles are its chain of close
neighbours, its neighbourhood and its district. The coarse and the fine registration both use this mixture.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial.distance import cdist

from ..maths.mixtures import likeliest_shares, responsibilities
from . import parameters
from .blocks import Blocks

CHAIN, NEIGHBOURHOOD, DISTRICT = range(3)  # the circles
ANYWHERE, STAYING = -2, -1  # the last two kinds. Those before them are each spread of each circle


@dataclass(frozen=True)
class Prior:
    circles: np.ndarray  # (circle, block, other): the say that each other block has
    has_say: np.ndarray  # (block,)

    @classmethod
    def of(cls, blocks: Blocks, has_say: np.ndarray) -> Prior:
        is_other = has_say & ~np.eye(len(blocks), dtype=bool)
        distances_m = np.where(is_other, cdist(blocks.pivots, blocks.pivots).round(3), np.inf)
        last = min(parameters.NEIGHBOURS, len(blocks)) - 1
        is_near = distances_m <= np.partition(distances_m, last, axis=1)[:, last, None]
        neighbourhood = is_near / (1 + (distances_m / parameters.NEIGHBOURHOOD_M) ** 2)
        chain = _along(blocks.links, len(blocks)) * is_other
        return cls(np.array([chain, neighbourhood, is_other], np.float32), has_say)

    def among_alike(self, blocks: Blocks, shifts_m: np.ndarray, max_rotation_deg: float) -> Prior:
        """With chains broken where the (block, 2) shifts differ by more than one rigid move explains."""
        one, other = blocks.links.T
        differences_m = np.hypot(*(shifts_m[one] - shifts_m[other]).T)
        swings_m = np.hypot(*(blocks.pivots[one] - blocks.pivots[other]).T) * np.radians(max_rotation_deg)
        links = blocks.links[differences_m < parameters.ALIKE_M + swings_m]
        circles = self.circles.copy()
        circles[CHAIN] = _along(links, len(blocks)) * circles[DISTRICT]
        return Prior(circles, self.has_say)

    def shares(self, fits: np.ndarray, expected_kind: int, expected_count: float) -> np.ndarray:
        """(block, kind): the prior chance of each kind, given (block, kind) marginal likelihoods.

        The shares are those of greatest likelihood, with some imagined blocks of the expected kind. Sources
        come in patches, so the share that stays is then taken from each block's neighbours.
        """
        imagined = imagined_counts(fits.shape[1], expected_kind, expected_count)
        # A block without a chain cannot follow one, so the two sorts of block have shares of their own.
        is_chained = self.circles[CHAIN].any(axis=1)
        is_possible = is_chained[:, None] | (np.arange(fits.shape[1]) >= len(parameters.SPREADS_M))
        fits = fits * is_possible
        imagined_each = parameters.POOLED_COUNT * likeliest_shares(fits[self.has_say], imagined)
        by_sort = [
            likeliest_shares(fits[self.has_say & each], imagined_each) for each in (~is_chained, is_chained)
        ]
        overall = responsibilities(is_possible, np.array(by_sort)[is_chained.astype(np.intp)])

        stays = responsibilities(fits, overall)[:, STAYING]
        district, neighbours = self.circles[[DISTRICT, NEIGHBOURHOOD]]
        in_district = (district @ stays + imagined[STAYING]) / (district.sum(axis=1) + imagined.sum())
        votes = neighbours @ stays + parameters.STAYING_VOTES * in_district
        staying = votes / (neighbours.sum(axis=1) + parameters.STAYING_VOTES)
        shares = overall * ((1 - staying) / (1 - overall[:, STAYING]))[:, None]
        shares[:, STAYING] = staying
        return shares


def imagined_counts(kinds: int, expected_kind: int, expected_count: float) -> np.ndarray:
    """(kind,): the counts of a Dirichlet prior on a mixture's shares."""
    counts = np.full(kinds, parameters.KIND_COUNT)
    counts[expected_kind] = expected_count
    return counts


def _along(links: np.ndarray, count: int) -> np.ndarray:
    """(block, other): weights that fall with the number of (link, 2) links between two blocks."""
    graph = coo_matrix((np.ones(len(links)), tuple(links.T)), (count, count)).tocsr()
    steps = csgraph.dijkstra(graph, directed=False, unweighted=True)
    return parameters.CHAIN_DECAY ** (steps - 1)
