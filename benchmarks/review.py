"""How much a review asks of the analyst, and how telling its wall colours are."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from footprint_aligner.core.data.pose import Pose, followed_by
from footprint_aligner.core.io.rasters import opened_rasters
from footprint_aligner.core.review.review import Review
from footprint_aligner.core.review.run_rasters import RunRasters
from footprint_aligner.core.review.spot_check import ENOUGH, SHEET_SIZE
from footprint_aligner.core.review.subject import Subject
from footprint_aligner.core.run.state import Standing

from .scenes import DSM_SCENES, PHOTO_SCENES, Task, register, scene_file
from .tables import print_table

ASIDE_M = 4.0
MOST_GROUPS = 60


def decisions(seeds: Sequence[int]) -> None:
    rows = []
    for name, task, footprints in (
        ("`london`", Task("london"), scene_file("london", "osm.geojson")),
        ("`minimes`", Task("minimes"), None),
        ("`banepa`", Task("banepa"), None),
        ("`guldheden`, scatter", Task("guldheden", "scatter", seeds[0]), None),
    ):
        review = Review(register(task, footprints))
        tally = review.tally
        doubtful = tally.groups(Standing.DOUBTFUL)
        sure = tally.groups(Standing.SURE)
        count = decision_count(review)
        figures = (tally.buildings(), doubtful, sure, count, round(1000 * count / tally.buildings()))
        rows.append([name, *map(str, figures)])
    header = ["scene", "buildings", "doubtful groups", "sure groups", "decisions", "per 1,000 buildings"]
    print_table("Decisions", header, rows)


def decision_count(review: Review) -> int:
    """One for each doubtful group or proposal, and one for each sheet of spot checks that find nothing."""
    sure = Counter(each.change for each in review.groups.values() if each.standing is Standing.SURE)
    sheets = sum(math.ceil(min(count, ENOUGH) / SHEET_SIZE) for count in sure.values())
    return review.tally.groups(Standing.DOUBTFUL) + sheets


def walls(seeds: Sequence[int]) -> None:
    rng = np.random.default_rng(seeds[0])
    rows = [[f"`{scene}`", *_supported(scene, rng)] for scene in (*DSM_SCENES, "minimes", *PHOTO_SCENES)]
    print_table("Walls shown as supported", ["scene", "in place", f"{ASIDE_M:g} m aside"], rows)


def _supported(scene: str, rng: np.random.Generator) -> list[str]:
    """The mean share of a group's walls, for the true footprints."""
    review = Review(register(Task(scene, "aligned")))
    states = [each for each in review.groups.values() if each.standing is not Standing.OFF_RASTER]
    dsm = None if scene in PHOTO_SCENES else scene_file(scene, "dsm.tif")
    shares = []
    with opened_rasters(dsm, None if dsm else scene_file(scene, "ortho.tif")) as opened:
        rasters = RunRasters(review.file, opened, review.state)
        for state in states[:: len(states) // MOST_GROUPS + 1]:
            subject = Subject.of(review.file, state)
            angle = rng.uniform(0, 2 * math.pi)
            aside = followed_by(state.pose, Pose(ASIDE_M * math.cos(angle), ASIDE_M * math.sin(angle)))
            shares.append([rasters.wall_support(subject, pose).share for pose in (state.pose, aside)])
    return [f"{each:.0%}" for each in np.nanmean(np.array(shares, float), axis=0)]
