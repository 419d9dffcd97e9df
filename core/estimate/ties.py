"""Blocks that stand close together and err as one, by belief propagation.

Each block is linked to a parent along the narrowest gaps. It is either *tied*, and has its parent's
shift, or it has a shift of its own from the prior. On such a tree two sweeps give the exact posterior.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from ..data.shift_grid import ShiftGrid
from ..execution.progress import Progress
from .district import District

TIE_SPREAD_M = 0.25  # of a tied block's shift around its parent's
TIE_TURN = 0.02  # radians: tied blocks turn together, so their shifts differ with distance
NEGLIGIBLE = 1e-15  # keeps products of messages within single precision


class Posterior(NamedTuple):
    chances: np.ndarray  # (block, north, east)
    tied: np.ndarray  # (block,): the chance of being so
    likelihoods: np.ndarray  # (block, north, east): of each block with all that hang on it


@dataclass(frozen=True)
class Ties:
    children: list[int]  # each after its parent
    parents: np.ndarray  # (block,)
    spreads_m: np.ndarray  # (block,): of a tied shift around the parent's

    @classmethod
    def of(cls, district: District) -> Ties:
        count = len(district)
        # The tree's search needs lengths that are neither 0 nor equal.
        lengths = np.round(district.gaps_m, 3) + 1 + 1e-8 * np.arange(len(district.gaps_m))
        tree = csgraph.minimum_spanning_tree(coo_matrix((lengths, tuple(district.links.T)), (count, count)))
        labels = csgraph.connected_components(tree, directed=False)[1]
        parents = np.arange(count)
        children: list[int] = []
        for label in np.flatnonzero(np.bincount(labels) > 1):
            largest = np.argmax(np.round(district.radii_m, 3) * (labels == label))
            order, before = csgraph.breadth_first_order(tree, largest, directed=False)
            parents[order[1:]] = before[order[1:]]
            children += order[1:].tolist()
        distances_m = np.hypot(*(district.pivots - district.pivots[parents]).T)
        return cls(children, parents, np.hypot(TIE_SPREAD_M, TIE_TURN * distances_m))

    def posterior(
        self,
        likelihoods: np.ndarray,
        priors: np.ndarray,
        tied_share: float,
        grid: ShiftGrid,
        progress: Progress,
    ) -> Posterior:
        """From (block, north, east) likelihoods and priors."""
        below = likelihoods * grid.allowed
        messages = {}
        for child in reversed(self.children):
            progress.check()
            alone = float(np.sum(below[child] * priors[child]))
            following = grid.blurred(below[child], self.spreads_m[child])
            messages[child] = tied_share * following + (1 - tied_share) * alone
            product = below[self.parents[child]] * (messages[child] / messages[child].max())
            below[self.parents[child]] = np.maximum(product / product.max(), NEGLIGIBLE) * grid.allowed
        chances = below * priors
        chances /= chances.sum(axis=(1, 2), keepdims=True)
        tied = np.zeros(len(chances))
        for child in self.children:
            parent_alone = chances[self.parents[child]] / messages[child]
            as_parent = grid.blurred(parent_alone / parent_alone.sum(), self.spreads_m[child])
            if_tied = tied_share * as_parent * below[child]
            either = if_tied + (1 - tied_share) * priors[child] * below[child]
            chances[child] = either / either.sum()
            tied[child] = if_tied.sum() / either.sum()
        return Posterior(chances, tied, below)
