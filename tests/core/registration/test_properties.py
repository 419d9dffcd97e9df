"""What must hold for any scene."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity, wkt
from shapely.geometry import MultiPolygon, Point

from footprint_aligner.core.data import wkb
from footprint_aligner.core.data.settings import Settings
from footprint_aligner.core.errors import AlignerError
from footprint_aligner.core.execution import spool, tiles
from footprint_aligner.core.registration import assembly
from footprint_aligner.core.run.writer import write_run
from tests.helpers import SOUTH, WEST, ArrayRaster, dsm_of, house, outcomes, register, table_of

quick = settings(max_examples=12, deadline=None, derandomize=True, database=None)


def ring(*corners):
    return wkb.from_rings([[np.array(corners, float) + (WEST, SOUTH)]])  # noqa: RUF005


def broken(x, y):
    """Every kind of bad geometry, at one place."""
    return {
        "bow tie": ring((x, y), (x + 9, y + 9), (x + 9, y), (x, y + 9), (x, y)),
        "spike": ring((x, y), (x + 9, y), (x + 900, y + 400), (x + 9, y + 9), (x, y + 9), (x, y)),
        "corner at the origin": ring((x, y), (x + 9, y), (-WEST, -SOUTH), (x + 9, y + 9), (x, y + 9), (x, y)),
        "not a number": ring((x, y), (x + 9, y), (np.nan, y), (x + 9, y + 9), (x, y)),
        "two corners": ring((x, y), (x + 9, y), (x, y)),
        "flat": ring((x, y), (x + 4, y), (x + 9, y), (x, y)),
        "a county": house(x, y, 9000, 9000).wkb,
        "too many vertices": Point(WEST + x, SOUTH + y).buffer(5, 13_000).wkb,
        "empty": wkt.loads("POLYGON EMPTY").wkb,
        "point": Point(WEST + x, SOUTH + y).wkb,
        "nothing": None,
    }


def run(town, geometries, move=(0, 0)):
    a, b, c, d, e, f = town.transform
    return register(
        table_of(geometries), ArrayRaster(town.dsm, (a, b, c + move[0], d, e, f + move[1])), Settings()
    )


@pytest.fixture(scope="module")
def clean(town):
    return outcomes(run(town, town.footprints.wkbs))


@quick
@given(st.randoms(use_true_random=False))
def test_order_changes_nothing(town, clean, random):
    order = random.sample(range(len(clean)), len(clean))
    assert outcomes(run(town, [town.footprints.wkbs[at] for at in order])) == [clean[at] for at in order]


@quick
@given(st.tuples(st.floats(-90_000, 90_000), st.floats(-90_000, 90_000)))
def test_moving_the_whole_scene_changes_nothing(town, clean, move):
    moved = outcomes(
        run(town, wkb.transform_all(town.footprints.wkbs, lambda points, _: points + move), move)
    )
    np.testing.assert_allclose([each.shift for each in moved], [each.shift for each in clean], atol=1e-4)
    assert [each[1:] for each in moved] == [each[1:] for each in clean]


@quick
@given(st.integers(-20, 150), st.integers(-20, 150))
def test_bad_footprints_come_back_once_and_change_no_others(town, clean, tmp_path_factory, x, y):
    bad, path = list(broken(x, y).values()), tmp_path_factory.mktemp("run") / "run.gpkg"
    result = run(town, [*town.footprints.wkbs, *bad])
    np.testing.assert_allclose(
        [each.shift for each in outcomes(result)[: len(clean)]], [each.shift for each in clean], atol=1e-6
    )
    assert [each[1:] for each in outcomes(result)[: len(clean)]] == [each[1:] for each in clean]
    write_run(result, path)
    with closing(sqlite3.connect(path)) as db:
        stored = db.execute("SELECT bid, flag FROM buildings").fetchall()
    assert stored == list(enumerate([each.flag for each in clean] + ["invalid"] * len(bad)))


def test_courtyards_parts_and_duplicates_move_with_their_building():
    court = house(20, 20, 40, 30).difference(house(32, 29, 16, 12))
    wings = MultiPolygon([house(15, 70), house(60, 70)])
    given = [affinity.translate(shape, 4, -3) for shape in (court, court, house(22, 22, 6, 6), wings)]
    found = outcomes(register(table_of(given), dsm_of([court, wings]), Settings()))
    np.testing.assert_allclose([each.shift for each in found], [(-4, 3)] * 4, atol=0.2)
    assert {each.flag for each in found} == {""}


def test_a_spiked_house_is_still_registered():
    (found,) = outcomes(
        register(table_of([broken(40, 40)["spike"]]), dsm_of([house(43, 44, 9, 9)]), Settings())
    )
    assert (found.shift, found.flag) == (pytest.approx((3, 4), abs=0.3), "invalid")


def test_parcels_are_refused():
    parcels = table_of([house(1000 * at, 0, 1000, 50) for at in range(4)])
    with pytest.raises(AlignerError, match="one group 4,000 m across"):
        register(parcels, dsm_of([house(490, 20)], 600, 1), Settings())


def test_the_size_of_neighbourhoods_and_batches_changes_nothing(town, tmp_path, monkeypatch):
    def written(name):
        write_run(run(town, [*town.footprints.wkbs, broken(40, 40)["bow tie"]]), tmp_path / name)
        with closing(sqlite3.connect(tmp_path / name)) as db:
            tables = ("buildings", "groups", "shifts", "originals", "candidates", "own_moves")
            return [db.execute(f"SELECT * FROM {table}").fetchall() for table in tables]

    whole = written("whole.gpkg")
    monkeypatch.setattr(tiles, "NEIGHBOURHOOD_M", 25)
    monkeypatch.setattr(tiles, "NEIGHBOURHOOD_SIZE", 2)
    monkeypatch.setattr(wkb, "GEOMETRIES_AT_ONCE", 5)
    monkeypatch.setattr(assembly, "GROUPS_PER_JOB", 3)
    monkeypatch.setattr(spool, "IN_MEMORY_BYTES", 100)
    assert written("parts.gpkg") == whole
