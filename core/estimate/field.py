"""What blocks have in common: one offset, a smooth field over it, and the pose of each rigid chain.

This is least-squares collocation. The size of each part is estimated along with it, so a part that the
district does not have shrinks to nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..lazy import lazy
from ..maths.sets import components
from .district import District

OFFSET, FIELD, CHAIN_SHIFT, CHAIN_TURN = range(4)
FIRST_VARIANCES = np.array([100.0, 0.25, 1.0, 1.0])  # of each, in square metres or square degrees
LEAST_VARIANCE = 1e-4  # a part that has shrunk to nothing still needs an inverse
PRIOR_UNKNOWNS = 0.3  # imagined ones of size 0, so that a part must earn its place
NODE_SPACING_M = 70.0  # of the field's bells, and their spread
NODE_REACH = 3  # spacings
ALIKE_M = 0.8  # neighbours whose coarse shifts differ by less may be one rigid chain
ALIKE_TURN = 0.05  # radians, by which such a chain may be turned


class Normal(NamedTuple):
    """Independent normal distributions of east, north and rotation: (block, 3) each."""

    means: np.ndarray
    variances: np.ndarray


class Sites(NamedTuple):
    """What each block says of its common part, as a normal likelihood: (block, 3) each."""

    precisions: np.ndarray
    pulls: np.ndarray  # the mean times the precision


@dataclass(frozen=True)
class Field:
    design: sparse.csr_matrix  # (3 * block, unknown)
    parts: np.ndarray  # (unknown,): which part each belongs to
    is_chained: np.ndarray  # (block,)

    @classmethod
    def of(cls, district: District, starts: np.ndarray) -> Field:
        places = district.pivots - district.pivots.mean(axis=0)
        membership = _chains(district, starts)
        arms = places - membership @ (membership.T @ places / np.maximum(membership.sum(axis=0), 1)[:, None])
        turning = np.column_stack([-np.radians(arms[:, 1]), np.radians(arms[:, 0]), np.ones(len(arms))])
        columns = [
            _as_shifts(np.ones((len(places), 1))),
            _as_shifts(_bells(places)),
            _as_shifts(membership),
            (turning[:, :, None] * membership[:, None]).reshape(3 * len(places), -1),
        ]
        parts = np.repeat(np.arange(len(columns)), [each.shape[1] for each in columns])
        return cls(sparse.csr_matrix(np.hstack(columns)), parts, membership.sum(axis=1) > 0)

    def predicted(self, sites: Sites, variances: np.ndarray, noise_m: float) -> tuple[Normal, np.ndarray]:
        """Each block's common part by the other blocks alone, and better `variances` of the parts.

        A field no larger than `noise_m` may be the raster's own error, and is not followed.
        """
        design = self.design
        prior = variances[self.parts]
        precision = self._transposed @ (self._dense * sites.precisions.reshape(-1, 1))
        precision[np.diag_indices_from(precision)] += 1 / prior
        # The unknowns' covariance is `root @ root.T`, which is half the work of an inverse.
        root = lapack.dtrtri(lapack.dpotrf(precision.T, lower=True, overwrite_a=True)[0], lower=True)[0].T
        unknowns = root @ (root.T @ (self._transposed @ sites.pulls.ravel()))

        determined = np.bincount(self.parts, 1 - _squared_lengths(root) / prior, len(variances))
        better = np.bincount(self.parts, unknowns**2, len(variances)) / (determined + PRIOR_UNKNOWNS)
        better[FIELD] -= noise_m**2
        better[OFFSET] = variances[OFFSET]

        means = (design @ unknowns).reshape(-1, 3)
        with_own = _squared_lengths(design @ root).reshape(-1, 3) + 1e-9
        without_own = with_own / np.maximum(1 - with_own * sites.precisions, 1e-3)
        others = Normal(without_own * (means / with_own - sites.pulls), without_own)
        return others, np.maximum(better, LEAST_VARIANCE)

    @lazy
    def _dense(self) -> np.ndarray:
        return self.design.toarray()

    @lazy
    def _transposed(self) -> sparse.csr_matrix:
        return self.design.T.tocsr()


def _squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def _as_shifts(weights: np.ndarray) -> np.ndarray:
    """(block, n) weights as design columns for an east and a north unknown each."""
    blocks, count = weights.shape
    return np.einsum("bn,ij->binj", weights, np.eye(3, 2)).reshape(3 * blocks, 2 * count)


def _bells(places: np.ndarray) -> np.ndarray:
    """(block, node): bells on a square grid, scaled so that the field is as free everywhere."""
    cells = places / NODE_SPACING_M
    corners = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    nodes = np.unique((np.floor(cells)[:, None] + corners).reshape(-1, 2), axis=0)
    squares = np.square(cells[:, None] - nodes).sum(axis=2)
    bells = np.maximum(np.exp(-0.5 * squares) - np.exp(-0.5 * NODE_REACH**2), 0)
    return bells / np.linalg.norm(bells, axis=1, keepdims=True)


def _chains(district: District, starts: np.ndarray) -> np.ndarray:
    """(block, chain): 1 for the members of each chain of several blocks."""
    one, other = district.links.T
    differences_m = np.hypot(*(starts[one, :2] - starts[other, :2]).T)
    distances_m = np.hypot(*(district.pivots[one] - district.pivots[other]).T)
    labels = components(len(district), district.links[differences_m < ALIKE_M + ALIKE_TURN * distances_m])
    return (labels[:, None] == np.flatnonzero(np.bincount(labels) > 1)).astype(float)
