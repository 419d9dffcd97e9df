"""A packed R-tree must be one that SQLite could have built, and can go on changing."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from shapely.geometry import box

from footprint_aligner.core.io import geopackage
from tests.helpers import SOUTH, WEST, table_of

WINDOW = box(WEST + 200, SOUTH + 300, WEST + 700, SOUTH + 650)


def found_in_window(db):
    west, south, east, north = WINDOW.bounds
    query = "SELECT id FROM rtree_houses_geom WHERE maxx >= ? AND minx <= ? AND maxy >= ? AND miny <= ?"
    assert db.execute("SELECT rtreecheck('rtree_houses_geom')").fetchone() == ("ok",)
    return {key for (key,) in db.execute(query, [west, east, south, north])}


@pytest.mark.parametrize("count", [30, 60, 5000])  # one, two and three levels
def test_the_index_finds_what_is_there_before_and_after_edits(tmp_path, count):
    corners = np.random.default_rng(1).uniform(0, 1000, (count, 2)) + np.array([WEST, SOUTH])
    shapes = {key: box(x, y, x + 9, y + 7) for key, (x, y) in enumerate(corners, 1)}
    table = table_of([*shapes.values(), None])
    geopackage.write_table(tmp_path / "a.gpkg", replace(table, name="houses"))

    def check(db):
        surely = {key for key, shape in shapes.items() if shape.intersects(WINDOW)}
        perhaps = {key for key, shape in shapes.items() if shape.distance(WINDOW) < 1}  # in 32 bits
        assert surely
        assert surely <= found_in_window(db) <= perhaps

    with closing(geopackage.connect(tmp_path / "a.gpkg")) as db:
        check(db)
        db.execute("DELETE FROM houses WHERE fid % 2 = 0")
        shapes = {key: shape for key, shape in shapes.items() if key % 2}
        (blob,) = geopackage.Blobs.of([WINDOW.wkb], geopackage.srs_id_of(db, "houses")).values
        db.execute("UPDATE houses SET geom = ? WHERE fid % 3 = 0 AND geom NOT NULL", [blob])
        shapes.update({key: WINDOW for key in shapes if key % 3 == 0})
        check(db)
