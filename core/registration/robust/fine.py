"""The fine registration of a district: from the right roof to the exact pose."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...data.group import Group
from ...data.pose import Pose
from ...data.settings import Settings
from ...evidence.cues import Cues
from ...evidence.edge_fit import EdgeFit
from ...evidence.walls import Walls
from ...progress import Progress
from ..genetic import search_genetic
from .adjustment import Adjusted, adjust
from .belief import Belief
from .centring import misfit_of
from .field import Field
from .inspection import Inspection
from .measurement import Measurement
from .profiles import TURNS, BlockProfiles, Profiles
from .tolerance import Tolerance
from .windows import Lead

GENETIC_REACH_M = 0.5  # further, and it would undo what the neighbours have said


@dataclass(frozen=True)
class Refined:
    adjusted: Adjusted
    poses: np.ndarray  # (block, 3): centred, if the block moves
    tolerances_m: np.ndarray  # (block,): the spread of edges around their sides
    unseen: list[np.ndarray]  # for each block, the chance that each of its sides shows no edge
    facades: list[np.ndarray | None]  # for each block, as in `lean.py`
    inspections: list[Inspection]


@dataclass(frozen=True)
class _Reading:
    """Of the blocks that one raster leads."""

    chosen: np.ndarray  # their positions in the district
    profiles: Profiles
    tolerance: Tolerance
    edge_noise_m: float
    measurement: Measurement
    inspections: list[Inspection]


def refine(belief: Belief, leads: Sequence[Lead], settings: Settings, progress: Progress) -> Refined:
    district = leads[0].windows.district
    leads = [lead for lead in leads if lead.is_led.any()]
    shares = np.linspace(0, 0.8, len(leads) + 1).tolist()
    readings = [
        _read(belief, lead, settings, progress.part(start, end))
        for lead, start, end in zip(leads, shares, shares[1:])
    ]
    order = np.argsort(np.concatenate([each.chosen for each in readings]))
    measured = _joined([each.measurement for each in readings], order)
    adjusted = adjust(Field.of(district, measured.starts), measured, settings.max_rotation_deg, progress)

    poses = adjusted.poses.copy()
    tolerances_m = np.zeros(len(district))
    unseen: list[np.ndarray] = []
    for each in readings:
        chances = adjusted.chances[each.chosen].reshape(len(each.chosen), -1)
        turns = _nearest_turns(each, poses[each.chosen, 2])
        misfit = misfit_of(each.profiles, each.tolerance, each.edge_noise_m, turns, chances)
        poses[each.chosen, :2] += misfit.centring_m * belief.presence[each.chosen, None]
        tolerances_m[each.chosen] = each.tolerance.spread_m
        unseen += np.split(misfit.unseen, np.flatnonzero(np.diff(each.profiles.owners)) + 1)
    inspections = [inspection for each in readings for inspection in each.inspections]
    return Refined(
        adjusted, poses, tolerances_m, [unseen[at] for at in order], [], [inspections[at] for at in order]
    )


def _read(belief: Belief, lead: Lead, settings: Settings, progress: Progress) -> _Reading:
    district = lead.windows.district
    offset = np.array([*lead.offset_m, 0])
    chosen = []
    starts = []
    blocks = []
    inspections = []
    for at, cues in lead.windows.around(lead.is_led, progress):
        block = district.blocks[at]
        sides = district.sides[at]
        start = Pose(*(belief.poses[at] + offset).tolist())
        if settings.fine_search == "genetic":
            start = _evolved(cues, block, sides.walls, start, settings, progress)
        chosen.append(at)
        starts.append(start - offset)
        blocks.append(BlockProfiles.of(cues, block, sides, start))
        inspections.append(Inspection.of(cues, block, sides.walls, Pose(*offset), start))
    positions = np.array(chosen)
    profiles = Profiles(blocks)
    trust = (belief.peak_shares * belief.presence)[positions]
    tolerance = Tolerance.estimated(profiles, trust, cues.swell_m[0], progress)
    edge_noise_m = min(tolerance.spread_m, cues.most_edge_noise_m)
    radii_m = district.radii_m[positions]
    measurement = Measurement.of(
        belief, positions, np.array(starts), radii_m, profiles, tolerance, edge_noise_m
    )
    return _Reading(positions, profiles, tolerance, edge_noise_m, measurement, inspections)


def _evolved(
    cues: Cues, block: Group, walls: Walls, start: Pose, settings: Settings, progress: Progress
) -> Pose:
    turn_deg = min(settings.max_rotation_deg, math.degrees(GENETIC_REACH_M / block.radius_m))
    reach = Pose(GENETIC_REACH_M, GENETIC_REACH_M, turn_deg)
    edges = EdgeFit.around(cues, walls, block.pivot, start)
    return search_genetic(edges, start, reach, np.random.default_rng(settings.seed), progress)


def _joined(measurements: Sequence[Measurement], order: np.ndarray) -> Measurement:
    columns = ([getattr(each, field.name) for each in measurements] for field in fields(Measurement))
    return Measurement(*(np.concatenate(column)[order] for column in columns))


def _nearest_turns(reading: _Reading, turns_deg: np.ndarray) -> np.ndarray:
    """(block,): which of the angles tried is nearest to each of these."""
    widest_deg = np.array([each.turn_deg for each in reading.profiles.blocks])
    shares = (turns_deg - reading.measurement.starts[:, 2]) / widest_deg
    return np.abs(shares[:, None] - TURNS).argmin(axis=1)
