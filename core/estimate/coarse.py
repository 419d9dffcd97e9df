"""The coarse registration of a district: which roof each block belongs to, by one raster or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..data.settings import Settings
from ..evidence.cues import CueSource
from ..execution.progress import Progress
from .belief import Belief
from .district import District
from .fusion import Agreement
from .survey import Survey
from .windows import Lead, Windows


@dataclass(frozen=True)
class Coarse:
    belief: Belief
    leads: Sequence[Lead]  # one for each raster
    first_survey: Survey  # of the first raster alone
    is_photo_trusted: bool = True


def search_coarse(
    district: District, sources: Sequence[CueSource], settings: Settings, progress: Progress
) -> Coarse:
    """A second source is a photo that goes with a DSM."""
    first_share = 1 / len(sources)
    windows = Windows(district, sources[0], settings.max_shift_m)
    survey = Survey.of(windows, settings.max_rotation_deg, progress.part(0, first_share))
    belief = Belief.estimated(district, survey, progress)
    if len(sources) == 1:
        return Coarse(belief, [Lead(windows, np.ones(len(district), bool), np.zeros(2))], survey)

    photo_windows = Windows(district, sources[1], settings.max_shift_m)
    photo = Survey.of(photo_windows, settings.max_rotation_deg, progress.part(first_share, 1))
    agreement = Agreement.between(belief, photo)
    fused, photo_leads = agreement.fused(belief, photo)
    leads = [Lead(windows, ~photo_leads, np.zeros(2)), Lead(photo_windows, photo_leads, agreement.offset_m)]
    return Coarse(Belief.estimated(district, fused, progress), leads, survey, bool(agreement.is_trusted))
