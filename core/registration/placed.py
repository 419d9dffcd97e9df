"""What comes back from a district. Plain values only, so that it can be stored or sent."""

from dataclasses import dataclass

import numpy as np

from ..data.result import Fits


@dataclass(frozen=True)
class Diagnosis:
    """What tells, over all districts, that something is wrong with the inputs."""

    supports: np.ndarray  # (block,): as in the leading raster's survey
    weights: np.ndarray  # (block,): likewise
    credences: np.ndarray  # (block,): as in the belief
    leans_m: np.ndarray  # (block,): of the roof from the foot of its walls, where a photo shows that
    photo_offset_m: np.ndarray  # (2,): from the DSM
    is_photo_trusted: bool


@dataclass(frozen=True)
class Placed:
    blocks: Fits  # each as sure as the least sure of its buildings
    buildings: Fits  # block after block
    scores: np.ndarray  # (block, 2): the walls' mean support before and after
    neighbours_m: np.ndarray  # (block, 2): the shift that they favour; NaN if there are none
    shortfalls: np.ndarray  # (block, north, east)
    step_m: float  # of those
    outlines: list[bytes]  # of each block as it was given, in WKB
    diagnosis: Diagnosis


KINDS_IN_A_RECORD = (Placed, Fits, Diagnosis)
