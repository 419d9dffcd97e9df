"""Giving similar neighbours the same roof type, by graph cuts (Gui and Qin 2021, 3.6.1)."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ..maths.graph_cut import smooth_labels
from ..maths.likeness import Looks, alike_pairs
from .decomposition import Piece
from .library import RIDGED, TYPES, Roof
from .priors import is_house_wide
from .site import Site

DOUBT = 12.0  # a type that fits worse by this much pays about two thirds of the most
CLEARLY_WORSE = 30.0  # and one that fits worse by this much is never taken
IMPOSSIBLE = 100.0  # a cost that no neighbours outweigh
SMOOTHNESS = 0.5  # what two identical neighbours pay for differing
CUSTOM_ROUNDS = 20  # of expectation maximisation
CUSTOM_DOUBT = 4.0  # imagined houses with a ridge, and as many without


def consistent_roofs(pieces: Sequence[tuple[Site, Piece]]) -> list[Roof]:
    """The paper charges the same for any change of type. Here a change costs what it loses in fit."""
    if not pieces:
        return []
    losses = np.full((len(pieces), len(TYPES)), np.inf)
    for at, (_, piece) in enumerate(pieces):
        for kind, roof in piece.roofs.items():
            losses[at, kind] = roof.cost - piece.roof.cost
    if not pieces[0][0].quality.is_sharp:
        losses = _with_local_custom(losses, np.array([is_house_wide(piece.roof.box) for _, piece in pieces]))
    costs = np.where(losses < CLEARLY_WORSE, 1 - np.exp(-losses / DOUBT), IMPOSSIBLE)
    pairs, affinities = alike_pairs([_looks(*each) for each in pieces])
    labels = smooth_labels(costs, pairs, SMOOTHNESS * affinities)
    return [piece.roofs[label] for (_, piece), label in zip(pieces, labels.tolist())]


def _with_local_custom(losses: np.ndarray, is_house: np.ndarray) -> np.ndarray:
    """(piece, type) losses, given how common ridges are on these houses, by expectation maximisation."""
    is_ridged = np.isin(range(len(TYPES)), RIDGED)
    likelihoods = np.exp(-losses / 2)
    ridged = likelihoods[:, is_ridged].sum(axis=1)[is_house]
    other = likelihoods[:, ~is_ridged].sum(axis=1)[is_house]
    odds = 1.0
    for _ in range(CUSTOM_ROUNDS):
        chances = odds * ridged / (odds * ridged + other)
        odds = (chances.sum() + CUSTOM_DOUBT) / ((1 - chances).sum() + CUSTOM_DOUBT)
    adjusted = losses - 2 * math.log(odds) * np.outer(is_house, is_ridged)
    return adjusted - adjusted.min(axis=1, keepdims=True)


def _looks(site: Site, piece: Piece) -> Looks:
    roof = piece.roof
    colours = site.colours[piece.pixels]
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
