"""New shapes, from roofs whose right outline is known."""

import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import Polygon

from footprint_aligner.core.data.proposal import Change, Proposal
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.execution.runner import SERIAL
from footprint_aligner.core.fitter.roofs import Fitter
from footprint_aligner.core.outlines.new_roofs import roofs_in
from footprint_aligner.core.outlines.proposals import Known, shape_candidates, shape_proposals, side_by_side
from footprint_aligner.core.rasters.scene import Rasters, Scene
from tests.helpers import SOUTH, VILLAGE, WEST, dsm_of, footprints_of, house, iou, table_of

OTHERS = [house(10, 10), house(70, 10), house(10, 75), house(70, 75)]
PLAIN = house(40, 40, 16, 10)
ELL = PLAIN.union(house(40, 50, 7, 4))
SKEW = Polygon(np.array([(40, 40), (58, 40), (52, 52), (40, 52)]) + (WEST, SOUTH))  # noqa: RUF005


def proposed(drawn, true):
    scene = Scene.of(table_of([drawn, *OTHERS]), Rasters(dsm_of([true, *OTHERS])))
    (found,) = shape_candidates(scene, Known(scene.footprints), SILENT)
    return found.proposal


@pytest.mark.parametrize(
    ("drawn", "true", "note", "corners"),
    [
        (house(41, 40, 13, 11), PLAIN, "resized", 4),
        (
            PLAIN.union(house(40, 50, 9, 4)).difference(
                house(40, 48.5, 16, 1.5).difference(house(40, 40, 9, 20))
            ),
            ELL,
            "walls moved",
            6,
        ),
        (PLAIN, ELL, "wing added", 6),
        (ELL, PLAIN, "wing lost", 4),
        (house(40, 40, 15, 12), SKEW, "drawn anew", 4),
    ],
)
def test_the_simplest_change_that_explains_the_roof_is_proposed(drawn, true, note, corners):
    found = proposed(drawn.simplify(0.01), true)
    assert (found.note, len(found.shape.exterior.coords) - 1) == (note, corners)
    assert iou(found.shape, true) > 0.95


def test_a_courtyard_stays():
    yard = house(42, 42, 12, 10)
    found = proposed(house(34, 34, 26, 24).difference(yard), house(33, 33, 29, 26).difference(yard))
    assert iou(Polygon(found.shape.interiors[0]), yard) > 0.85


def test_the_usual_eaves_are_no_error_and_a_new_shape_has_none():
    roofs = [each.buffer(0.6, join_style=2) for each in VILLAGE]
    drawn = [house(20, 20, 9, 8), *VILLAGE[1:]]
    scene = Scene.of(table_of(drawn), Rasters(dsm_of(roofs, 170)))
    (found,) = shape_proposals(scene, Known(scene.footprints), False, SILENT, SERIAL)
    assert (found.row, iou(found.shape, VILLAGE[0]) > 0.9) == (0, True)


def test_shapes_give_way_squarely_to_surer_ones_and_to_old_outlines():
    old = [house(0, 0, 10, 10), house(12, 0, 10, 10), house(24, 0, 10, 10)]
    wanted = [house(0, 0, 11.5, 10), affinity.rotate(house(11, 0, 13.5, 10), 1)]
    first, second = side_by_side(
        [Proposal(Change.RESHAPED, each, row) for row, each in enumerate(wanted)], footprints_of(old)
    )
    assert first.shape.equals(wanted[0])
    assert not second.shape.intersects(first.shape.union(old[2]))
    assert second.shape.area == pytest.approx(second.shape.minimum_rotated_rectangle.area)


def test_houses_that_a_mask_joins_are_parted():
    terrace = [house(30 + 8 * at, 40, 7.4, 11) for at in range(3)]
    scene = Scene.of_rasters(Rasters(dsm_of(terrace)))
    found = sorted(
        roofs_in(Fitter(scene.dsm, None), [house(30, 40, 24, 11)], [], SILENT),
        key=lambda each: each.shape.bounds,
    )
    assert [iou(roof.shape, true) > 0.85 for roof, true in zip(found, terrace)] == [True] * 3
