from itertools import zip_longest
from xml.etree import ElementTree

import numpy as np
import pytest

from footprint_aligner import api
from footprint_aligner.core.data import wkb
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.review import Review
from tests.helpers import planted_run, records, shared
from tests.osm_files import DOCUMENT, as_json, as_out_geom, way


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


@pytest.mark.parametrize("form", [as_json, as_out_geom, lambda text: text.replace('role="inner"', 'role=""')])
def test_each_form_gives_the_same_buildings(source, tmp_path, form):
    (tmp_path / "interpreter").write_text(form(DOCUMENT))
    for one, other in zip_longest(records(source), records(tmp_path / "interpreter")):
        shapes = one.pop("shape"), other.pop("shape")
        assert one == other
        assert shapes == (None, None) or shapes[0].equals(shapes[1])


def test_a_way_that_comes_again_without_tags_stays_a_building(source):
    expected = records(source)
    source.write_text(DOCUMENT.replace("</osm>", way(2, [2, 5, 6, 3, 2]) + "</osm>"))
    assert records(source) == expected


def test_a_servers_remark_is_passed_on(source):
    source.write_text(DOCUMENT.replace("</osm>", "<remark> runtime error: Query timed out </remark></osm>"))
    assert (
        "probably incomplete. The server says: runtime error: Query timed out"
        in read_vector(source).warnings[0]
    )


def test_a_josm_file_is_refused_where_there_are_no_nodes_to_move(source, tmp_path):
    source.write_text(as_out_geom(DOCUMENT))
    run = planted_run(read_vector(source), tmp_path / "run.gpkg")
    with pytest.raises(api.AlignerError, match="“out geom”"):
        api.export(run, out=tmp_path / "moved.osm", accept_above=0)
    assert not (tmp_path / "moved.osm").exists()
