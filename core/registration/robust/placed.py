"""What comes back from a district. Plain values only, so that it can be stored or sent."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...data.pose import Pose
from ...data.result import SURE, Alternatives, Fit, Flag, Verdict
from .district import District


@dataclass(frozen=True)
class Placed:
    # For each block.
    poses: np.ndarray  # (block, 3)
    flags: list[str]
    scores: np.ndarray  # (block, 2): the walls' mean support before and after
    supports: np.ndarray  # (block,): as in the leading raster's survey
    weights: np.ndarray  # (block,): likewise
    credences: np.ndarray  # (block,): as in the belief
    shortfalls: np.ndarray  # (block, north, east)
    neighbours_m: np.ndarray  # (block, 2)
    leans_m: np.ndarray  # (block,): of the roof from the foot of its walls, where a photo shows that
    outlines: list[bytes]  # as WKB
    # For each building, block after block.
    building_flags: list[str]
    confidences: np.ndarray
    uncertainties_m: np.ndarray
    # For the district.
    step_m: float  # of the shortfalls
    photo_offset_m: np.ndarray  # (2,): from the DSM
    is_photo_trusted: bool

    def fits(self, district: District) -> Iterator[Fit]:
        """One per block, which is as sure as the least sure of its buildings."""
        buildings = zip(self.building_flags, self.confidences.tolist(), self.uncertainties_m.tolist())
        for at, block in enumerate(district.blocks):
            own = {
                member.row: _verdict(flag or self.flags[at], confidence, uncertainty_m)
                for member, (flag, confidence, uncertainty_m) in zip(block.members, buildings)
            }
            confidence = min(each.confidence or 0.0 for each in own.values())
            uncertainty_m = max(each.uncertainty_m or 0.0 for each in own.values())
            verdict = _verdict(self.flags[at], confidence, uncertainty_m)
            neighbours = Pose(*self.neighbours_m[at].tolist()) if len(district) > 1 else None
            alternatives = Alternatives(self.shortfalls[at], self.step_m, None, neighbours)
            before, after = self.scores[at].tolist()
            pose = Pose(*self.poses[at].tolist())
            yield Fit(block, pose, verdict, before, after, own, alternatives, outline=self.outlines[at])


def _verdict(flag: str, confidence: float, uncertainty_m: float) -> Verdict:
    doubt = Flag.AMBIGUOUS if confidence < SURE else Flag.NONE
    return Verdict(Flag(flag or doubt), confidence, uncertainty_m)
