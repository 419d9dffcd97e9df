import random

import pytest
import shapely.wkb

from tests.helpers import records, shared
from tests.osm_files import document_of, way

osmium = pytest.importorskip("osmium", reason="needs pyosmium")


def their_areas(path):
    factory = osmium.geom.WKBFactory()
    return {
        ("way" if each.from_way() else "relation", each.orig_id()): shapely.wkb.loads(
            factory.create_multipolygon(each), hex=True
        )
        for each in osmium.FileProcessor(str(path)).with_areas()
        if each.is_area() and each.tags.get("building", "no") != "no" and each.num_rings()[0]
    }


def agreed(path):
    theirs = their_areas(path)
    ours = {(row["osm_type"], row["osm_id"]): row["shape"] for row in records(path)}
    for key, shape in theirs.items():
        assert ours[key].is_valid, key
        assert ours[key].symmetric_difference(shape).area < 1e-6 * shape.area, key
    return theirs


def test_a_real_extract():
    assert ("relation", 1858248) in agreed(shared("osm/helsinki.osm.pbf"))


def test_squares_that_touch_and_nest_in_any_order_and_role(tmp_path):
    """Holes that share sides and corners, islands in them, and an outer ring in pieces."""

    def square(x, y, side):
        corners = [(x + step, y) for step in range(side)] + [(x + side, y + step) for step in range(side)]
        corners += [(2 * x + side - a, 2 * y + side - b) for a, b in corners]
        return [1 + 20 * a + b for a, b in corners + corners[:1]]

    rng = random.Random(0)
    nodes = [f'<node id="{1 + n}" lon="3.{n // 20:05}" lat="55.{n % 20:05}"/>' for n in range(400)]
    ways = []
    relations = []
    for number in range(1, 41):
        outer = square(0, 0, 14)
        holes = rng.sample([(1 + 3 * x, 1 + 3 * y) for x in range(4) for y in range(4)], 5)
        lines = [outer[:20], outer[19:][::-1], *(square(x, y, 3) for x, y in holes)]
        lines.append(square(holes[0][0] + 1, holes[0][1] + 1, 1))
        rng.shuffle(lines)
        members = ""
        for line in lines:
            ways.append(way(len(ways) + 1, line))
            members += f'<member type="way" ref="{len(ways)}" role="{rng.choice(["", "inner", "outer"])}"/>'
        tags = '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/>'
        relations.append(f'<relation id="{number}">{members}{tags}</relation>')
    (tmp_path / "a.osm").write_text("".join(['<osm version="0.6">', *nodes, *ways, *relations, "</osm>"]))
    assert len(agreed(tmp_path / "a.osm")) == 40


def test_a_pbf_with_its_places_on_the_ways(town_files, tmp_path):
    (tmp_path / "a.osm").write_text(document_of(town_files.footprints))
    with osmium.SimpleWriter(osmium.io.File(str(tmp_path / "a.pbf"), "pbf,locations_on_ways=true")) as writer:
        for each in osmium.FileProcessor(tmp_path / "a.osm").with_locations():
            if each.is_way():
                writer.add_way(each)
    assert records(tmp_path / "a.pbf") == records(tmp_path / "a.osm")
