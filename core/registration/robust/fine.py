"""The fine registration of a district: from the right roof to the exact pose."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ...data.group import Group
from ...data.pose import Pose
from ...data.settings import Settings
from ...evidence.cues import Cues
from ...evidence.edge_fit import EdgeFit
from ...evidence.walls import Walls
from ...execution.progress import Progress
from ..genetic import search_genetic
from .adjustment import Adjusted, adjust
from .belief import Belief
from .centring import Misfit, misfit_of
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
    parts = (progress.part(at / len(leads), (at + 1) / len(leads)) for at in range(len(leads)))
    readings = [_read(belief, lead, settings, part) for lead, part in zip(leads, parts)]
    order = np.argsort(np.concatenate([each.chosen for each in readings]))

    def in_order(per_reading: Iterable[Iterable[Any]]) -> list[Any]:
        values = [value for each in per_reading for value in each]
        return [values[at] for at in order]

    measured = _joined([each.measurement for each in readings], order)
    adjusted = adjust(Field.of(district, measured.starts), measured, settings.max_rotation_deg, progress)
    misfits = [_misfit(each, adjusted) for each in readings]
    poses = adjusted.poses.copy()
    poses[:, :2] += belief.presence[:, None] * in_order(each.centring_m for each in misfits)
    return Refined(
        adjusted,
        poses,
        tolerances_m=np.array(in_order([each.tolerance.spread_m] * len(each.chosen) for each in readings)),
        unseen=in_order(each.unseen for each in misfits),
        inspections=in_order(each.inspections for each in readings),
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


def _misfit(reading: _Reading, adjusted: Adjusted) -> Misfit:
    widest_deg = np.array([each.turn_deg for each in reading.profiles.blocks])
    turned = (adjusted.poses[reading.chosen, 2] - reading.measurement.starts[:, 2]) / widest_deg
    nearest_turns = np.abs(turned[:, None] - TURNS).argmin(axis=1)
    chances = adjusted.chances[reading.chosen].reshape(len(reading.chosen), -1)
    return misfit_of(reading.profiles, reading.tolerance, reading.edge_noise_m, nearest_turns, chances)
