import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import Point, box
from shapely.ops import unary_union

from footprint_aligner.core.errors import Cancelled, TooFewExamples
from footprint_aligner.core.execution.progress import SILENT, Progress
from footprint_aligner.core.learning import examples, mask
from footprint_aligner.core.learning.built_in import FILE, built_in_mask
from footprint_aligner.core.learning.features import FeatureSource
from footprint_aligner.core.learning.learner import learn
from footprint_aligner.core.maths.geometry import contains_points
from footprint_aligner.core.rasters.scene import Rasters, Scene
from tests.helpers import SOUTH, VILLAGE, WEST, dsm_of, house, photo_of, shifted, table_of

UNMAPPED = shifted(VILLAGE, 150, 0)  # a district beside the mapped one
TREES = [Point(WEST + 45 + 35 * x, SOUTH + 42 + 35 * y).buffer(4) for x in range(7) for y in range(3)]
TOWN = box(WEST, SOUTH, WEST + 320, SOUTH + 170)


@pytest.fixture(scope="module")
def photo():
    return photo_of(VILLAGE + UNMAPPED, 320, 0.5, TREES)


def scene_of(mapped, **rasters):
    return Scene.of(table_of(mapped), Rasters(**rasters))


def learned(scene, seed=0, progress=SILENT):
    return learn(scene, scene.footprints, [], seed, progress)


def share_found(found, shapes):
    window = found.probability(TOWN.bounds)
    is_inside = contains_points(unary_union(shapes), window.centres().reshape(-1, 2))
    return np.mean(window.values.ravel()[is_inside] > 0.5)


@pytest.mark.parametrize("kinds", [["dsm"], ["ortho"], ["dsm", "ortho"]])
def test_unmapped_houses_and_an_unmapped_district_are_found(photo, kinds):
    rasters = {"dsm": dsm_of(VILLAGE + UNMAPPED, 320), "ortho": photo[:3]}
    found, skill = learned(scene_of(VILLAGE[3:], **{kind: rasters[kind] for kind in kinds}))
    assert share_found(found, VILLAGE[:3]) > 0.9
    assert share_found(found, UNMAPPED) > 0.9
    assert share_found(found, [TOWN.difference(unary_union(VILLAGE + UNMAPPED).buffer(1))]) < 0.002
    assert "from 13 footprints. On those held out it is good" in str(skill)


def test_a_town_of_houses_does_not_unlearn_its_one_unmapped_hall():
    hall = house(165, 40, 30, 50)
    found, _ = learned(scene_of(VILLAGE, dsm=dsm_of([*VILLAGE, hall], 230)))
    assert share_found(found, [hall]) > 0.95


def test_footprints_that_lie_on_nothing_are_reported_as_poor(photo):
    _, skill = learned(scene_of(shifted(VILLAGE, 0, 160), ortho=photo[:3]))
    assert skill.is_poor


def test_the_seed_alone_decides(photo):
    scene = scene_of(VILLAGE, ortho=photo[:3])
    first, again, other = (
        learned(scene, seed)[0].probability(VILLAGE[0].bounds).values for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_learning_can_be_cancelled_while_it_trains():
    done = [0.0]
    with pytest.raises(Cancelled):
        learned(scene_of(VILLAGE, dsm=dsm_of(VILLAGE, 170)), 0, Progress(done.append, lambda: done[-1] > 0.7))
    assert done[-1] < 0.8


def test_too_few_examples_are_counted():
    with pytest.raises(TooFewExamples, match="5 sure ones"):
        learned(scene_of(VILLAGE[:5], dsm=dsm_of(VILLAGE, 170)))


def test_the_sample_is_bounded_and_keeps_clear_of_doubtful_footprints(monkeypatch):
    monkeypatch.setattr(examples, "MAX_EXAMPLES", 5000)
    scene = scene_of(VILLAGE, dsm=dsm_of(VILLAGE, 170))

    def unlabelled_roofs(doubtful):
        source = FeatureSource(scene.dsm, None)
        found = examples.sample_of(source, scene.footprints[:12], doubtful, np.random.default_rng(0), SILENT)
        assert len(found.is_held_out) == pytest.approx(5000, rel=0.1)
        is_roof = found.examples.inputs[:, 8] > 0.5  # the height above the ground
        return (is_roof & ~found.examples.is_labelled).sum()

    assert unlabelled_roofs([]) > 50
    assert unlabelled_roofs(scene.footprints[12:]) == 0


def test_tiles_leave_no_seams(monkeypatch):
    scene = scene_of(VILLAGE, dsm=dsm_of([affinity.scale(each, 1.5, 1.5) for each in VILLAGE], 170))
    whole = built_in_mask(scene, scene.dsm, SILENT).probability(TOWN.bounds).values
    monkeypatch.setattr(mask, "TILE_PX", 96)
    tiled = built_in_mask(scene, scene.dsm, SILENT).probability(TOWN.bounds).values
    np.testing.assert_allclose(tiled, whole, atol=0.05)


def test_infrared_keeps_a_clipped_hedge_from_the_built_in_model():
    hedge = VILLAGE[5]
    dsm = dsm_of(VILLAGE, 170)
    photo = photo_of([each for each in VILLAGE if each is not hedge], 170, 0.5, [hedge])
    scenes = scene_of(VILLAGE, dsm=dsm), scene_of(VILLAGE, dsm=dsm, ortho=photo)
    plain, with_infrared = (built_in_mask(each, each.dsm, SILENT) for each in scenes)
    assert share_found(plain, [hedge]) > 0.9
    assert share_found(with_infrared, [hedge]) < 0.1
    assert share_found(with_infrared, VILLAGE[:5]) > 0.8


def test_the_built_in_model_is_small():
    assert FILE.stat().st_size < 200_000


def test_cells_on_a_wall_are_no_examples_of_a_roof():
    on_centres = box(WEST + 20.25, SOUTH + 20.25, WEST + 30.25, SOUTH + 28.25)  # 20 by 16 cells
    scene = scene_of([on_centres], dsm=dsm_of([on_centres]))
    source = FeatureSource(scene.dsm, None)
    sample = examples.sample_of(source, scene.footprints, [], np.random.default_rng(0), SILENT)
    assert sample.examples.is_labelled.sum() == 19 * 15
