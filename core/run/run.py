"""A run in memory: its inputs, and all that was found for them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ..data.pose import Pose
from ..data.proposal import Proposal
from ..data.result import Alignment
from ..data.settings import Settings
from ..rasters.scene import Scene


@dataclass(frozen=True)
class Run:
    scene: Scene
    settings: Settings
    alignment: Alignment | None  # None if the run only reshapes
    scene_offset: Pose | None = None
    warnings: Sequence[str] = ()
    proposals: Sequence[Proposal] = ()
    remarks: Sequence[str] = ()
