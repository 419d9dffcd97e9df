from xml.etree import ElementTree

import numpy as np
import pytest

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.review import Review
from tests.helpers import planted_run, records, shared

CORNERS = {
    **dict(enumerate([(0, 0), (2, 0), (2, 1), (0, 1), (4, 0), (4, 1)], 1)),  # two houses that share a wall
    **dict(enumerate([(10, 0), (14, 0), (14, 3), (10, 3), (11, 1), (13, 1), (13, 2)], 11)),  # a courtyard
    **dict(enumerate([(0.5, 0.2), (1.5, 0.2), (1, 0.8)], 21)),  # a part of the first house
}


def way(number, nodes, tags="", extra=""):
    return (
        f'<way id="{number}" version="7" {extra}>'
        + "".join(f'<nd ref="{n}"/>' for n in nodes)
        + f"{tags}</way>"
    )


HOUSE = '<tag k="building" v="house"/>'
DOCUMENT = "".join(
    [
        '<osm version="0.6">',
        way(-5, [1, 2, 3, 4, 1], HOUSE + '<tag k="note:fr" v="à &lt;voir&gt;&#10;&quot;"/>'),
        way(2, [2, 5, 6, 3, 2], HOUSE),
        *(way(*each) for each in ((3, [11, 12, 13]), (4, [11, 14, 13]), (5, [15, 16, 17, 15]))),
        way(6, [21, 22, 23, 21], '<tag k="building:part" v="yes"/>'),
        way(7, [1, 5, 13, 1], '<tag k="landuse" v="grass"/><tag k="building" v="no"/>'),
        way(8, [1, 5, 13, 1], HOUSE, 'action="delete"'),
        way(9, [98, 99, 97, 98], HOUSE),
        '<relation id="2" version="1"><tag k="type" v="multipolygon"/><tag k="building" v="yes"/>',
        *(
            f'<member type="way" ref="{n}" role="{role}"/>'
            for n, role in ((3, "outer"), (5, "inner"), (4, "outer"))
        ),
        "</relation>",
        *(
            f'<node id="{n}" version="3" lon="{3 + x / 1e4:.7f}" lat="{55 + y / 1e4:.7f}"/>'
            for n, (x, y) in CORNERS.items()
        ),
        "</osm>",
    ]
)


@pytest.fixture
def source(tmp_path):
    (tmp_path / "map.osm").write_text(DOCUMENT)
    return tmp_path / "map.osm"


def test_buildings_are_picked_and_assembled_in_any_order(source):
    rows = records(source)
    assert [(row["osm_type"], row["osm_id"]) for row in rows] == [
        ("way", -5),
        ("way", 2),
        ("way", 9),
        ("relation", 2),
    ]
    assert (rows[0]["note:fr"], rows[2]["shape"], rows[3]["shape"].area) == (
        'à <voir>\n"',
        None,
        pytest.approx(11e-8),
    )
    assert "lacks nodes or ways of 1 building" in read_vector(source).warnings[0]


@pytest.mark.parametrize(
    "text", [DOCUMENT[:300], '<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', '<osm><way id="x"/></osm>']
)
def test_broken_files_are_named(source, text):
    source.write_text(text)
    with pytest.raises(api.AlignerError, match=r"Cannot read .*map\.osm as OpenStreetMap data"):
        read_vector(source)


def test_josm_file_moves_the_original_nodes(source, tmp_path):
    review = Review(planted_run(read_vector(source), tmp_path / "run.gpkg"))
    review.accept([1])
    assert api.export(review.file.path, out=tmp_path / "moved.osm").warnings == ()
    old, new = (ElementTree.parse(path).getroot() for path in (source, tmp_path / "moved.osm"))
    assert new.get("upload") == "never"
    modified = {int(node.get("id")) for node in new.iter("node") if node.get("action") == "modify"}
    assert modified == {1, 2, 3, 4, 5, 6, 21, 22, 23}
    for before, after in zip(old.iter(), new.iter()):
        if before.tag != "osm":
            changed = {key for key in after.attrib if after.get(key) != before.get(key)}
            assert changed == (
                {"action", "lat", "lon"}
                if before.tag == "node" and int(before.get("id")) in modified
                else set()
            )
    for proposed, moved in list(zip(records(review.file.path), records(tmp_path / "moved.osm")))[:2]:
        assert moved["shape"].equals_exact(proposed["shape"], 1e-7)


def test_josm_file_keeps_a_wall_shared_with_a_building_that_stays(source, tmp_path):
    review = Review(planted_run(read_vector(source), tmp_path / "run.gpkg"))
    review.accept([review.detach(1, 2)])
    assert "Did not move 2 nodes" in api.export(review.file.path, out=tmp_path / "moved.osm").warnings[0]
    assert records(tmp_path / "moved.osm")[0]["shape"] == records(source)[0]["shape"]
    source.write_text(DOCUMENT.replace("3.0004000", "3.0004100"))
    with pytest.raises(api.AlignerError, match="has changed since the run"):
        api.export(review.file.path, out=tmp_path / "moved.osm")


@pytest.mark.parametrize(
    ("name", "count", "incomplete"), [("baume_josm.osm", 323, 0), ("helsinki.osm.pbf", 500, 54)]
)
def test_real_files_agree_with_gdal(name, count, incomplete):
    from footprint_aligner.core.io.gdal import backend

    path = shared(f"osm/{name}")
    ours, theirs = read_vector(path), backend().read_table(str(path), "multipolygons")
    assert (len(ours.rows), len(ours.incomplete)) == (count, incomplete)
    known, mine = (
        {np.unique(wkb.points(each).round(8), axis=0).tobytes() for each in table.wkbs if each}
        for table in (theirs, ours)
    )
    assert len(mine & known) >= count - incomplete - 5  # GDAL merges five of baume's into one


def test_a_file_without_its_nodes_says_so():
    with pytest.raises(api.AlignerError, match=r"None of the 539 buildings .* lacks their nodes"):
        read_vector(shared("osm/davis_unsorted.osm"))
