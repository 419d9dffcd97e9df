"""Giving similar neighbours the same roof type, by graph cuts (Gui and Qin 2021, 3.6.1)."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ..graph_cut import smooth_labels
from ..likeness import Looks, alike_pairs
from .decomposition import Piece
from .library import TYPES, Roof
from .site import Site

DOUBT = 12.0  # a type that fits worse by this much pays about two thirds of the most
CLEARLY_WORSE = 30.0  # and one that fits worse by this much is never taken
IMPOSSIBLE = 100.0
SMOOTHNESS = 0.5


def consistent_roofs(pieces: Sequence[tuple[Site, Piece]]) -> list[Roof]:
    """The paper charges the same for any change of type. Here a change costs what it loses in fit."""
    if not pieces:
        return []
    costs = np.full((len(pieces), len(TYPES)), IMPOSSIBLE)
    for at, (_, piece) in enumerate(pieces):
        for kind, roof in piece.roofs.items():
            if (loss := roof.cost - piece.roof.cost) < CLEARLY_WORSE:
                costs[at, kind] = 1 - math.exp(-loss / DOUBT)
    pairs, affinities = alike_pairs([_looks(*each) for each in pieces])
    labels = smooth_labels(costs, pairs, SMOOTHNESS * affinities)
    return [piece.roofs[label] for (_, piece), label in zip(pieces, labels.tolist())]


def _looks(site: Site, piece: Piece) -> Looks:
    roof, colours = piece.roof, site.colours[piece.pixels]
    low, high = np.reshape(roof.box, (2, 2))
    width, depth = (high - low).tolist()
    heading = math.degrees(cmath.phase(site.turn)) + 90 * (depth > width)
    size = (max(width, depth), min(width, depth), float(site.heights[piece.pixels].mean()))
    return Looks(
        site.to_frame((low + high)[None] / 2)[0],
        heading,
        size,
        np.concatenate([colours.mean(axis=0), colours.std(axis=0)]),
    )
