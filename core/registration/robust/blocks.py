"""Blocks: the footprints that share walls, and so move as one piece."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from ...data.footprint import Footprint
from ...data.group import Group
from ...execution.progress import SILENT, Progress
from ..proximity import (
    TOUCHING_M,
    Gap,
    by_place,
    common_edges,
    components,
    gaps_between,
    hosts_of_repaired,
    positions_per_label,
)

MIN_SHARED_WALL_M = 1.0  # outlines that cross or graze each other are in touch for less
SLIVER_WIDTH_M = 0.5  # a shared wall may overlap by this much where its vertices were rounded to a grid
LEAST_THICK_M2 = 0.75 * SLIVER_WIDTH_M**2  # just under a disc of that width: any less is a sliver
SAME_CORNER_M = 0.03
CORNERS_PER_BATCH = 100  # bounds the memory for two outlines of very many corners
DUPLICATE_SHARE = 0.9  # of the larger footprint
INSIDE_SHARE = 0.9  # of the smaller footprint


class Contact(Enum):
    NONE = auto()
    JOINED = auto()  # by a shared wall, or as duplicates
    NESTED = auto()  # a part in its building, or a house in a land-use area


@dataclass(frozen=True)
class Blocks:
    groups: Sequence[Group]
    gaps: Sequence[Gap]  # between sound blocks side by side, nearest first
    nested: Sequence[tuple[int, int]]  # a block, and the block that it lies in


def find_blocks(footprints: Sequence[Footprint], gap_m: float, progress: Progress = SILENT) -> Blocks:
    """With their gaps up to `gap_m`. A repaired footprint rides with the nearest sound one in that reach."""
    ordered = by_place(footprints)
    joined = common_edges(ordered).tolist()
    labels = components(len(ordered), joined)
    gaps = gaps_between(ordered, labels, max(gap_m, TOUCHING_M), progress)
    hosts = hosts_of_repaired(ordered, gaps)
    label_of = labels.tolist()
    joined_labels = set()
    beside: list[Gap] = []
    nested: list[tuple[int, int]] = []
    for first, second, metres in gaps:
        progress.check()
        pair = frozenset((label_of[first], label_of[second]))
        if pair in joined_labels or not (ordered[first].is_sound and ordered[second].is_sound):
            continue
        smaller, larger = sorted((first, second), key=lambda at: ordered[at].area_m2)
        contact = _contact(ordered[smaller], ordered[larger]) if metres <= TOUCHING_M else Contact.NONE
        if contact is Contact.JOINED:
            joined.append((first, second))
            joined_labels.add(pair)
        elif contact is Contact.NESTED:
            nested.append((smaller, larger))
        elif metres <= gap_m:
            beside.append((first, second, metres))
    labels = components(len(ordered), [*joined, *hosts.items()])
    groups = [
        Group([ordered[at] for at in block if at not in hosts], [ordered[at] for at in block if at in hosts])
        for block in positions_per_label(labels)
    ]
    block_of = labels.tolist()  # components are numbered in the order in which they first appear
    nested_blocks = {(block_of[inner], block_of[outer]) for inner, outer in nested}
    return Blocks(
        groups, _block_gaps(beside, block_of), sorted(pair for pair in nested_blocks if pair[0] != pair[1])
    )


def _contact(smaller: Footprint, larger: Footprint) -> Contact:
    overlap = smaller.shape.intersection(larger.shape)
    if overlap.area >= DUPLICATE_SHARE * larger.area_m2:
        return Contact.JOINED
    if overlap.area >= INSIDE_SHARE * smaller.area_m2:
        return Contact.NESTED
    if overlap.area > LEAST_THICK_M2 and not overlap.buffer(-SLIVER_WIDTH_M / 2).is_empty:
        return Contact.NONE
    if _share_a_corner(smaller, larger):
        return Contact.JOINED
    in_touch = larger.shape.boundary.intersection(smaller.shape.boundary.buffer(TOUCHING_M, 1))
    return Contact.JOINED if in_touch.length >= MIN_SHARED_WALL_M else Contact.NONE


def _share_a_corner(one: Footprint, other: Footprint) -> bool:
    """In OpenStreetMap that is one node, which cannot go two ways."""
    corners = np.concatenate(one.rings).view(complex)
    others = np.concatenate(other.rings).view(complex)[:, 0]
    batches = (corners[at : at + CORNERS_PER_BATCH] for at in range(0, len(corners), CORNERS_PER_BATCH))
    return any(np.abs(others - batch).min() < SAME_CORNER_M for batch in batches)


def _block_gaps(gaps: Sequence[Gap], block_of: Sequence[int]) -> list[Gap]:
    narrowest: dict[tuple[int, int], float] = {}
    for first, second, metres in gaps:
        one, other = sorted((block_of[first], block_of[second]))
        if one != other:
            narrowest.setdefault((one, other), metres)
    return [(one, other, metres) for (one, other), metres in narrowest.items()]
