"""A new roof beside a footprint may be a wing of it, too large for that footprint's own crop to show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.footprint import Footprint
from ..data.proposal import Change, Proposal
from ..fitter.roofs import Fitter, Outlines
from ..fitter.survey import Survey
from ..maths.geometry import grow, oriented_rings, overlapping
from .clearance import cleared
from .confidence import LEAST, Candidate
from .reshaping import mended

SEAM_M = 0.5  # a roof this near to a footprint may be joined to it


def as_wings(
    fitter: Fitter, candidates: Sequence[Candidate], known: Sequence[Footprint], shapes: Sequence[Proposal]
) -> list[Candidate]:
    """Each new building is a wing of a larger neighbour if the fitter marks the two more sharply as one roof.

    A footprint that has one of the new `shapes` has been seen with its wings already.
    """
    outlines = Outlines.of(known)
    reshaped = {each.row for each in shapes}
    taken = [each.shape for each in (*shapes, *(one.proposal for one in candidates))]
    boxes = np.reshape([each.bounds for each in taken], (-1, 4))
    found = list(candidates)
    for at, candidate in enumerate(candidates):
        roof = candidate.proposal.shape
        near = overlapping(outlines.boxes, grow(roof.bounds, SEAM_M)) if candidate.kind == "new" else []
        hosts = [each for each in near if known[each].shape.distance(roof) < SEAM_M]
        if len(hosts) != 1 or not candidate.is_likely(LEAST):
            continue
        host = known[hosts[0]]
        if host.row in reshaped or host.area_m2 < roof.area or not host.is_sound:
            continue
        both = [*host.rings, *oriented_rings(roof)]
        marks = fitter.marks(
            outlines, np.array([hosts[0], hosts[0], -1]), prompts=[both, host.rings, oriented_rings(roof)]
        )
        if marks.blurs_m.argmin() > 0:
            continue
        bounds = host.shape.union(roof).buffer(SEAM_M).bounds
        neighbours = [known[each].shape for each in overlapping(outlines.boxes, bounds) if each != hosts[0]]
        others = [taken[each] for each in overlapping(boxes, bounds) if taken[each] is not roof]
        outline = mended(host.shape, neighbours, marks[:1], Survey.of(marks[:0]))
        shape = outline and cleared(
            outline[0].shape, [each.difference(host.shape) for each in neighbours + others]
        )
        if shape and shape.intersection(roof).area > roof.area / 2:
            reshaped.add(host.row)
            found[at] = replace(
                candidate, proposal=Proposal(Change.RESHAPED, shape, host.row, note="wing added")
            )
    return found
