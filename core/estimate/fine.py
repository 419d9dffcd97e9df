"""The fine registration of a district: from the right roof to the exact pose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.pose import Pose
from ..data.settings import Settings
from ..evidence.cues import Cues
from ..evidence.edge_fit import EdgeFit
from ..execution.progress import Progress
from .adjustment import Adjusted, adjust
from .belief import Belief
from .centring import Misfit, misfit_of
from .district import District
from .field import Field
from .genetic import search_genetic
from .inspection import Inspection
from .measurement import Measurement
from .profiles import TURNS, Profiles, widest_turns_deg
from .tolerance import Tolerance
from .windows import Lead

GENETIC_REACH_M = 0.5  # further, and it would undo what the neighbours have said


@dataclass(frozen=True)
class Refined:
    adjusted: Adjusted
    poses: np.ndarray  # (block, 3): centred, if the block moves
    tolerances_m: np.ndarray  # (block,): the spread of edges around their sides
    unseen: np.ndarray  # (side,): the chance that it shows no edge
    inspection: Inspection


@dataclass(frozen=True)
class _Reading:
    """Of the blocks that one raster leads."""

    chosen: np.ndarray  # their positions in the district
    profiles: Profiles
    tolerance: Tolerance
    edge_noise_m: float
    measurement: Measurement


def refine(belief: Belief, leads: Sequence[Lead], settings: Settings, progress: Progress) -> Refined:
    district = leads[0].windows.district
    leads = [lead for lead in leads if lead.is_led.any()]
    parts = (progress.part(at / len(leads), (at + 1) / len(leads)) for at in range(len(leads)))
    inspection = Inspection.blank(district)
    readings = [_read(belief, lead, inspection, settings, part) for lead, part in zip(leads, parts)]
    order = np.argsort(np.concatenate([each.chosen for each in readings]))
    measured = Measurement.joined([each.measurement for each in readings])[order]
    adjusted = adjust(Field.of(district, measured.starts), measured, settings.max_rotation_deg, progress)

    poses = adjusted.poses.copy()
    tolerances_m = np.empty(len(district))
    unseen = np.empty(len(district.sides))
    for reading in readings:
        misfit = _misfit(reading, adjusted, district)
        poses[reading.chosen, :2] += belief.presence[reading.chosen, None] * misfit.centring_m
        tolerances_m[reading.chosen] = reading.tolerance.spread_m
        unseen[reading.profiles.numbers] = misfit.unseen
    return Refined(adjusted, poses, tolerances_m, unseen, inspection)


def _read(
    belief: Belief, lead: Lead, inspection: Inspection, settings: Settings, progress: Progress
) -> _Reading:
    """It also fills in the inspection of those blocks."""
    district = lead.windows.district
    offset = np.array([*lead.offset_m, 0])
    starts = belief.poses + offset  # where this raster shows them
    unmoved = np.broadcast_to(offset, starts.shape)
    tiles = []
    for blocks, cues in lead.windows.around(lead.is_led, progress):
        walls = district.sides.of_blocks(blocks).walls
        if settings.fine_search == "genetic":
            starts[blocks] = [_evolved(cues, district, at, starts[at], settings, progress) for at in blocks]
        tiles.append(Profiles.of(cues, district.sides.of_blocks(blocks), district, starts))
        inspection.add(cues, walls.moved(district.pivots, unmoved), walls.moved(district.pivots, starts))

    profiles = Profiles.joined(tiles)
    chosen = profiles.blocks[profiles.starts]
    trust = (belief.peak_shares * belief.presence)[chosen]
    tolerance = Tolerance.estimated(profiles, trust, cues.swell_m[0], progress)
    edge_noise_m = min(tolerance.spread_m, cues.most_edge_noise_m)
    measurement = Measurement.of(
        belief, chosen, starts[chosen] - offset, district.radii_m[chosen], profiles, tolerance, edge_noise_m
    )
    return _Reading(chosen, profiles, tolerance, edge_noise_m, measurement)


def _evolved(
    cues: Cues, district: District, at: int, start: np.ndarray, settings: Settings, progress: Progress
) -> Pose:
    turn_deg = min(settings.max_rotation_deg, math.degrees(GENETIC_REACH_M / district.radii_m[at]))
    reach = Pose(GENETIC_REACH_M, GENETIC_REACH_M, turn_deg)
    walls = district.sides.of_blocks(np.array([at])).walls
    pose = Pose(*start.tolist())
    edges = EdgeFit.around(cues, replace(walls, groups=walls.groups - at), district.pivots[at], pose)
    return search_genetic(edges, pose, reach, np.random.default_rng(settings.seed), progress)


def _misfit(reading: _Reading, adjusted: Adjusted, district: District) -> Misfit:
    widest_deg = widest_turns_deg(district.radii_m[reading.chosen])
    turned = (adjusted.poses[reading.chosen, 2] - reading.measurement.starts[:, 2]) / widest_deg
    nearest_turns = np.abs(turned[:, None] - TURNS).argmin(axis=1)
    chances = adjusted.chances[reading.chosen].reshape(len(reading.chosen), -1)
    return misfit_of(reading.profiles, reading.tolerance, reading.edge_noise_m, nearest_turns, chances)
