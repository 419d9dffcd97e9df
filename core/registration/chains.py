"""Footprints that lie within a gap of each other: the groups of He et al. 2023, section 2.1."""

from __future__ import annotations

from collections.abc import Sequence

from ..data.footprint import Footprint
from ..data.group import Group
from ..execution.progress import SILENT, Progress
from .proximity import (
    TOUCHING_M,
    by_place,
    common_edges,
    components,
    gaps_between,
    hosts_of_repaired,
    positions_per_label,
)


def chain_footprints(
    footprints: Sequence[Footprint], gap_m: float, progress: Progress = SILENT
) -> list[Group]:
    """A repaired footprint links nothing: it rides with the nearest sound one, or else stands alone."""
    ordered = by_place(footprints)
    pairs = common_edges(ordered).tolist()
    gaps = gaps_between(ordered, components(len(ordered), pairs), max(gap_m, TOUCHING_M), progress)
    pairs += [(one, other) for one, other, _ in gaps if ordered[one].is_sound and ordered[other].is_sound]
    hosts = hosts_of_repaired(ordered, gaps)
    chains = positions_per_label(components(len(ordered), [*pairs, *hosts.items()]))
    return [
        Group([ordered[at] for at in chain if at not in hosts], [ordered[at] for at in chain if at in hosts])
        for chain in chains
    ]
