import numpy as np
import pytest
from shapely import affinity
from shapely.geometry import MultiPolygon, Point
from shapely.ops import unary_union

from benchmarks import roofs
from benchmarks.model_grid import roof_faces
from benchmarks.solids import buildings_in, fault_of
from footprint_aligner.core.execution.progress import SILENT
from footprint_aligner.core.maths.geometry import contains_points
from footprint_aligner.core.models.clearance import are_clear
from footprint_aligner.core.models.model import Recipe
from footprint_aligner.core.models.pipeline import model_to_files
from footprint_aligner.core.rasters.scene import Rasters
from tests.helpers import SOUTH, WEST, ArrayRaster, centres_of, dsm_of, house, table_of

X, Y = (centres_of(dsm_of([])) - (WEST, SOUTH)).T.reshape(2, 200, 200)


def covered(shape):
    return dsm_of([shape]).values > 20


def gable(x, y, width, depth):
    """Eaves at 26 m and a pitch of 45 degrees, with the ridge along the longer side."""
    inward = depth / 2 - np.abs(Y - y - depth / 2) if width > depth else width / 2 - np.abs(X - x - width / 2)
    return np.where(covered(house(x, y, width, depth)), 26 + inward, 20)


@pytest.fixture
def build(tmp_path):
    def go(shapes, heights, lod="2", method="auto", terrain=None):
        noise = np.random.default_rng(0).normal(0, 0.05, heights.shape)
        dsm = ArrayRaster(heights + noise, dsm_of([]).info.transform)
        model_to_files(
            table_of(shapes), Rasters(dsm), [tmp_path / "out.json"], Recipe(lod, method), SILENT, terrain
        )
        found = list(buildings_in(tmp_path / "out.json"))
        assert [fault_of(solid) for _, solids in found for solid in solids] == [""] * sum(
            len(each) for _, each in found
        )
        return found if len(shapes) > 1 else found[0]

    return go


def test_the_checker_finds_faults(build):
    _, (faces,) = build([house(40, 40)], gable(40, 40, 14, 9))
    bent = [
        [ring + [0, 0, 0.5] * (ring == faces[0][0][0]).all(axis=1, keepdims=True) for ring in face]
        for face in faces
    ]
    turned = [[ring[::-1] for ring in face] for face in faces]
    assert [fault_of(each) for each in (faces[1:], bent, turned)] == [
        "302: not closed",
        "203: a bent face",
        "405: inside out",
    ]


def test_the_checker_finds_a_fold_that_lies_within_the_plane_tolerance():
    """A box whose roof steps by 4 mm over 3 mm."""
    profile = [(0, 0), (9, 0), (9, 5), (4, 5), (3.997, 5.004), (0, 5.004)]
    front, back = (np.array([(x, y, z) for x, z in profile]) for y in (0, 6))
    sides = [np.array([front[a], back[a], back[b], front[b]]) for a, b in ((0, 1), (1, 2), (5, 0))]
    roof = np.vstack([back[2:], front[:1:-1]])
    assert fault_of([[front], [back[::-1]], [roof], *([each] for each in sides)]).startswith("204")
    assert not are_clear(roof, [[range(len(roof))]])
    assert are_clear(sides[0], [[range(len(sides[0]))]])


def test_free_planes_give_what_the_library_cannot(build):
    """A butterfly roof with a lift shaft."""
    heights = np.where(covered(house(40, 40, 20, 12)), 27 + 0.4 * np.abs(Y - 46), 20)
    heights[covered(house(47, 41, 4, 3))] = 32
    values, (faces,) = build([house(40, 40, 20, 12)], heights)
    assert (len(roof_faces([faces])), values["roof_type"], values["model_doubts"]) == (3, "complex", "")
    assert values["volume_m3"] == pytest.approx((heights - 20).sum() / 4, rel=0.003)


def test_simulated_types_and_heights():
    found = roofs.trial(seed=1)
    assert np.mean([each.found == each.kind for each in found]) >= 0.9
    assert np.mean([each.height_error_m <= 0.5 for each in found]) >= 0.9


def test_a_prism_stands_at_the_70th_percentile_on_local_ground(build):
    values, _ = build([house(40, 40, 20, 10)], gable(40, 40, 20, 10), lod="1")
    assert (values["lod"], values["roof_type"]) == ("1.2", "prism")
    assert (values["ground_z"], values["height_m"]) == pytest.approx((20, 9.5), abs=0.3)
    assert values["volume_m3"] == pytest.approx(200 * values["height_m"], abs=0.2)


def test_ground_follows_a_hill_or_a_terrain_model(build):
    heights = np.where(covered(house(70, 40)), 40, 20 + 0.1 * X)
    assert build([house(70, 40)], heights)[0]["ground_z"] == pytest.approx(27, abs=0.4)
    assert build([house(70, 40)], heights, terrain=dsm_of([], pixel_m=5))[0]["ground_z"] == 20


@pytest.mark.parametrize("method", ["library", "ridges"])
def test_a_steep_gable(build, method):
    heights = np.where(covered(house(40, 40, 16, 8)), 26 + 2 * (4 - np.abs(Y - 44)), 20)
    values, _ = build([house(40, 40, 16, 8)], heights, method=method)
    assert (values["roof_type"], values["height_m"]) == ("gable", pytest.approx(14, abs=0.4))
    assert values["volume_m3"] == pytest.approx(16 * 8 * 10, rel=0.03)


@pytest.mark.parametrize("method", ["library", "ridges"])
@pytest.mark.parametrize("wings", [[46], [30], [30, 62]], ids=["T", "L", "U"])
def test_wings_run_into_the_main_roof(build, wings, method):
    parts = [(30, 30, 40, 10), *((x, 35, 8, 22) for x in wings)]
    values, (faces,) = build(
        [unary_union([house(*part) for part in parts])],
        np.max([gable(*part) for part in parts], axis=0),
        method=method,
    )
    assert (values["roof_type"], values["rmse_m"] < 0.3) == ("gable", True)
    if method == "library":  # a wall that starts above the ground would be a step between the roofs
        rings = [face[0] - face[0][0] for face in faces if face[0][:, 2].min() > 21]
        normals = np.array([np.cross(ring, np.roll(ring, -1, axis=0)).sum(axis=0) / 2 for ring in rings])
        assert np.linalg.norm(normals[np.abs(normals[:, 2]) < 0.01], axis=1).sum() < 2


def test_a_low_annex_gets_its_own_roof(build):
    heights = np.where(covered(house(54, 40, 6, 9)), 23, gable(40, 40, 14, 9))
    values, _ = build([house(40, 40, 20, 9)], heights)
    assert (values["roof_type"], values["rmse_m"] < 0.2) == ("complex", True)


def test_trees_and_gaps_make_no_roofs(build):
    heights = dsm_of([house(40, 40, 20, 12)]).values
    crown = np.hypot(X - 59, Y - 51) < 6
    heights[crown] = 34 + np.random.default_rng(1).normal(0, 1.5, crown.sum())
    heights[covered(house(41, 41, 5, 6))] = np.nan
    values, _ = build([house(40, 40, 20, 12)], heights)
    assert (values["roof_type"], values["height_m"], values["nodata_fraction"]) == (
        "flat",
        pytest.approx(8, abs=0.15),
        0.125,
    )


def test_a_roof_that_nothing_explains_is_a_marked_prism(build):
    heights = np.where(covered(house(40, 40)), 32 + np.random.default_rng(1).normal(0, 5, X.shape), 20)
    assert [build([house(40, 40)], heights)[0][name] for name in ("roof_type", "lod")] == ["prism", "1.2"]


@pytest.mark.parametrize(
    ("lod", "method"), [("1", "auto"), ("2", "library"), ("2", "ridges"), ("2", "planes"), ("dsm", "auto")]
)
def test_walls_stand_on_any_outline(build, lod, method):
    shapes = [
        affinity.rotate(house(8, 8, 30, 26).difference(house(18, 17, 10, 8)), 20),
        MultiPolygon([house(50, 10), house(70, 10)]),
        Point(WEST + 20, SOUTH + 70).buffer(8),
        house(50, 50, 20, 20).difference(
            affinity.rotate(house(55, 55, 10, 10), 45).intersection(house(50, 50, 20, 20))
        ),
        house(80, 80, 12, 12).difference(
            Point(WEST + 86, SOUTH + 83).buffer(3, 1)
        ),  # its hole touches its rim
    ]
    heights = np.where(
        contains_points(unary_union(shapes), centres_of(dsm_of([]))).reshape(X.shape),
        30 - np.abs(Y % 12 - 6) / 2,
        20,
    )
    for shape, (values, solids) in zip(shapes, build(shapes, heights, lod, method)):
        floors = [
            type(shapes[2])(face[0], face[1:])
            for solid in solids
            for face in solid
            if np.ptp(face[0][:, 2]) == 0 and face[0][0, 2] < 21
        ]
        assert unary_union(floors).symmetric_difference(shape).area < 0.012 * shape.length
        assert values["roof_type"] != "prism" or lod == "1" or method == "ridges"
