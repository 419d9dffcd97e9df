"""Which scenes each of the fitter's networks learns from, and where their weights are."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest.mock import patch

from footprint_aligner.core.errors import MissingExtra
from footprint_aligner.core.fitter import network

FOLDER = Path(__file__).parents[2] / ".env" / "fitter"  # of the networks that are not shipped
SCENES = {
    "heights": (
        *("georgetown", "delft", "jordaan", "business_park", "guldheden", "ann_arbor", "vietnam_drone"),
        *("berlin", "capitole", "minimes", "tokyo_togoshi", "tokyo_shinjuku"),
    ),
    "photo": ("austin", "atlanta", "banepa", "kampala", "zanzibar", "berlin", "minimes"),
}
TRAINING_ONLY = ("georgetown", "austin")  # no figure of the fitter is measured on these
TOKYO = ("tokyo_togoshi", "tokyo_shinjuku")
FOLDS = (  # each is left out of one pair of networks
    (*TOKYO, "banepa", "berlin", "delft", "business_park", "vietnam_drone"),
    ("jordaan", "guldheden", "ann_arbor", "capitole", "minimes", "kampala", "zanzibar", "atlanta"),
)


def file_without(fold: int, kind: str) -> Path:
    return FOLDER / f"{kind}-without-{fold}.npz"


@contextmanager
def fitter_without(scene: str) -> Iterator[None]:
    """Within this, the fitter's networks have never seen the scene."""
    fold = next((at for at, scenes in enumerate(FOLDS) if scene in scenes), None)
    weights_of = network.weights_of if fold is None else lambda kind: _held_out(fold, kind)
    with patch.object(network, "weights_of", weights_of):
        yield


@cache
def _held_out(fold: int, kind: str) -> network.Weights:
    if not file_without(fold, kind).exists():
        raise MissingExtra("Holding a scene out of the fitter", "networks from `make fit`", "train")
    return network.read_weights(file_without(fold, kind))
