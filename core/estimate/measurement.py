"""The likelihood of each block's pose, below the pixel, near the place that the coarse search chose."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import ndimage

from ..data.columns import Columns
from ..data.pose import Pose
from ..evidence.base import Evidence
from ..execution.progress import Progress
from ..maths.chances import log_sum_exp, softmax
from . import parameters
from .blocks import Blocks
from .edges import FINE, TURNS, EdgeOffsets, Edges, widest_turns_deg
from .fusion import Lead
from .posterior import Posterior

Search = Callable[[Evidence, Pose, Pose], Pose]  # the best pose, given a start and the reach around it


@dataclass(frozen=True, eq=False)
class Measurement(Columns):
    """Every array has a row per block."""

    blocks: np.ndarray  # their positions
    origins: np.ndarray  # (block, 3): the poses around which they were measured
    likelihoods: np.ndarray  # (block, north, east), on `FINE` around the origin, with a mean of 1
    turns_deg: np.ndarray
    turn_variances: np.ndarray
    noise_m: np.ndarray  # how far the raster misplaces the whole block, each way
    outline_variances_m2: np.ndarray  # of edges around their sides, beyond what the raster's noise explains

    def score(self, poses: np.ndarray) -> np.ndarray:
        """The log likelihoods of (n, 3) poses of the first block, as `Evidence` for a search."""
        cells = (poses - self.origins[0])[:, 1::-1].T / FINE.step_m + FINE.radius
        of_shifts = ndimage.map_coordinates(np.log(self.likelihoods[0]), cells, order=1, mode="nearest")
        return of_shifts - 0.5 * (poses[:, 2] - self.turns_deg[0]) ** 2 / self.turn_variances[0]


def measured(
    blocks: Blocks, coarse: Posterior, leads: Sequence[Lead], progress: Progress, search: Search | None
) -> Measurement:
    """Each block by the source that leads it."""

    def around(origins: np.ndarray) -> Measurement:
        parts = [_by_source(blocks, coarse, origins, lead, progress) for lead in leads if lead.is_led.any()]
        joined = Measurement.joined(parts)
        return joined[np.argsort(joined.blocks)]

    first = around(coarse.poses)
    if search is None:
        return first
    reach_m = parameters.ALIKE_M / 2  # any further, and it would undo what the neighbours have said
    reaches = [Pose(reach_m, reach_m, each / 2) for each in widest_turns_deg(blocks.radii_m)]
    best = [search(first[at : at + 1], Pose(*first.origins[at]), reach) for at, reach in enumerate(reaches)]
    return around(np.array(best))


def _by_source(
    blocks: Blocks, coarse: Posterior, origins: np.ndarray, lead: Lead, progress: Progress
) -> Measurement:
    """The blocks that this source leads, around their own of (block, 3) `origins`."""
    shown = origins + np.append(lead.offset_m, 0)
    sides = blocks.sides.moved(blocks.pivots, shown)
    parts = []
    for chosen, cues in lead.tiles.around(progress, lead.is_led):
        parts.append(Edges.of(cues, sides.of_blocks(chosen), blocks.pivots + shown[:, :2], blocks.radii_m))
    edges = Edges.joined(parts)
    chosen = edges.blocks[edges.firsts]
    radii_m = blocks.radii_m[chosen]
    presence = coarse.presence[chosen]
    offsets = EdgeOffsets.estimated(edges, presence * coarse.peak_shares[chosen], cues.swell_m)
    edge_noise_m = offsets.noise_m(edges, cues)
    noise_m = max(edge_noise_m - parameters.PIXEL_NOISE_M, FINE.step_m / 2)

    log_likelihoods = offsets.log_likelihoods(edges)
    log_likelihoods += parameters.COARSE_WEIGHT * _coarse_near(coarse, chosen, origins[chosen])
    turns_deg, curvatures = _parabolas(widest_turns_deg(radii_m), log_sum_exp(log_likelihoods, axis=2))
    turn_variances = 1 / (parameters.TURN_SHARPNESS * curvatures * presence + 1e-4)
    turn_variances += np.degrees(parameters.TURN_NOISE_SHARE * noise_m / radii_m) ** 2

    # Careless outlines widen the edges' distribution and so flatten the likelihood, though the raster is no
    # less sure where the roof is. So it is sharpened again by their share in that spread.
    sharpness = 2 - edge_noise_m / offsets.spread_m
    if_shown = softmax(sharpness * log_sum_exp(log_likelihoods, axis=0)) * FINE.allowed.size
    likelihoods = presence[:, None] * if_shown + (1 - presence[:, None])
    return Measurement(
        chosen,
        origins[chosen],
        likelihoods.reshape(-1, *FINE.shape),
        origins[chosen, 2] + turns_deg,
        turn_variances,
        np.full(len(chosen), noise_m),
        np.full(len(chosen), offsets.spread_m**2 - edge_noise_m**2),
    )


def _coarse_near(coarse: Posterior, chosen: np.ndarray, origins: np.ndarray) -> np.ndarray:
    """(block, shift): the untempered coarse log likelihoods at the fine shifts around (block, 3) origins."""
    likelihood = coarse.likelihood
    near = likelihood.grid.resampled(
        np.log(likelihood.ratios[chosen]), origins - likelihood.starts[chosen], FINE
    )
    return near.reshape(len(chosen), -1) / likelihood.tempering


def _parabolas(widest_deg: np.ndarray, log_likelihoods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top, in degrees, and the curvature of a parabola through each column of (turn, block) values."""
    heights = (log_likelihoods - log_likelihoods.max(axis=0)).T.astype(float)
    weights = np.exp(heights / 2) + 1e-3  # the top matters most
    powers = np.vander(TURNS, 3)
    normal_matrices = np.einsum("bt,ti,tj->bij", weights, powers, powers)
    square, linear, _ = np.linalg.solve(normal_matrices, ((weights * heights) @ powers)[..., None])[..., 0].T
    curvatures = np.maximum(-2 * square / widest_deg**2, (2 * parameters.MOST_TURN_DEG) ** -2)
    return np.clip(linear / widest_deg / curvatures, -2 * widest_deg, 2 * widest_deg), curvatures
