"""New and reshaped buildings in a JOSM file. Places are metres east and north of the scenes' origin."""

from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from pyproj import Transformer
from shapely import affinity
from shapely.geometry import MultiPolygon, Point, Polygon, box

from footprint_aligner import api
from footprint_aligner.core.data.pose import Pose
from footprint_aligner.core.export.cyclic_match import cyclic_match
from footprint_aligner.core.export.export import export_outcome
from footprint_aligner.core.io.vector import read_vector
from footprint_aligner.core.review.outcome import Outcome
from footprint_aligner.core.run.file import Proposed
from tests.helpers import SOUTH, UTM, WEST, planted_run, records, reprojected
from tests.osm_files import HOUSE, as_out_geom, way

TO_DEGREES = Transformer.from_crs(UTM, 4326, always_xy=True)
DOOR = '<tag k="entrance" v="yes"/>'
PATH = '<tag k="highway" v="footway"/>'
SQUARE = {1: (0, 0), 2: (10, 0), 3: (10, 10), 4: (0, 10)}
PAIR = {**SQUARE, 5: (20, 0), 6: (20, 10)}
COURT = {**SQUARE, 5: (3, 3), 6: (7, 3), 7: (7, 7), 8: (3, 7)}
WINGED = box(0, 0, 10, 10).union(box(3, 10, 7, 14))


def ring(number, nodes, tags=HOUSE):
    return way(number, [*nodes, nodes[0]], tags)


def multipolygon(*members, tags=HOUSE):
    listed = "".join(f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in members)
    return f'<relation id="1" version="2">{listed}<tag k="type" v="multipolygon"/>{tags}</relation>'


HOUSES = [ring(1, [1, 2, 3, 4]), ring(2, [2, 5, 6, 3])]


def in_degrees(shape):
    return reprojected(affinity.translate(shape, WEST, SOUTH), 4326).wkb


class Map:
    """A source file, and a run on it whose proposed move is 3 m east and 2 m south."""

    def __init__(self, folder, places, others, doors=(), form=str):
        nodes = []
        for node, (x, y) in places.items():
            lon, lat = TO_DEGREES.transform(WEST + x, SOUTH + y)
            tags = DOOR * (node in doors)
            nodes.append(f'<node id="{node}" version="3" lon="{lon:.7f}" lat="{lat:.7f}">{tags}</node>')
        self.source = folder / "map.osm"
        self.source.write_text(form("".join(['<osm version="0.6">', *nodes, *others, "</osm>"])))
        self.run = planted_run(read_vector(self.source), folder / "run.gpkg", Pose(3, -2, 0))

    def outcome(self, *reshaped, added=(), gone=(), moves=False):
        """`reshaped` has an outline or None for each of the first buildings."""
        accepted = [
            *(
                Proposed("reshaped", n, None, "", in_degrees(each))
                for n, each in enumerate(reshaped, 1)
                if each
            ),
            *(Proposed("new", None, None, "", in_degrees(each)) for each in added),
            *(Proposed("gone", number, None, "", b"") for number in gone),
        ]
        return replace(Outcome.of_run(self.run, 0 if moves else None), accepted=accepted)

    def export(self, *reshaped, **others):
        return Result(self.outcome(*reshaped, **others), self.source.with_name("edited.osm"))


class Result:
    def __init__(self, outcome, path):
        self.path = path
        self.said = " ".join(export_outcome(outcome, path, overwrite=True).warnings)
        self.root = ElementTree.parse(path).getroot()
        self.nodes = {int(each.get("id")): each for each in self.root.iter("node")}
        self.ways = {
            int(each.get("id")): [int(corner.get("ref")) for corner in each.iter("nd")]
            for each in self.root.iter("way")
        }

    def marked(self, action):
        return {node for node, each in self.nodes.items() if each.get("action") == action}

    def place(self, node):
        degrees = (float(self.nodes[node].get(name)) for name in ("lon", "lat"))
        return tuple(np.subtract(TO_DEGREES.transform(*degrees, direction="INVERSE"), (WEST, SOUTH)))

    def check_shapes(self, *wanted):
        """As our own reader finds them."""
        found = [reprojected(row["shape"], UTM, 4326) for row in records(self.path)]
        assert len(found) == len(wanted)
        for shape, expected in zip(found, wanted):
            assert shape.is_valid
            assert affinity.translate(shape, -WEST, -SOUTH).hausdorff_distance(expected) < 0.03


def near(x, y):
    return pytest.approx((x, y), abs=0.02)


@pytest.mark.parametrize("nodes", [[3, 4, 1, 2], [3, 2, 1, 4]])
def test_a_way_keeps_its_identity_direction_and_unchanged_corners(tmp_path, nodes):
    result = Map(tmp_path, SQUARE, [ring(1, nodes)]).export(WINGED)
    result.check_shapes(WINGED)
    assert [node for node in result.ways[1] if node > 0] == [*nodes, 3]
    assert result.marked("modify") == {-1, -2, -3, -4}
    assert result.root.find("way").attrib == {"id": "1", "version": "7", "action": "modify"}
    assert records(result.path)[0]["building"] == "house"
    assert (result.root.get("upload"), result.said) == ("never", "")


def test_nodes_follow_their_corners_though_others_are_nearer(tmp_path):
    result = Map(tmp_path, SQUARE, HOUSES[:1]).export(box(7, 0, 17, 10))
    assert result.ways[1] == [1, 2, 3, 4, 1]
    assert result.place(1) == near(7, 0)


def test_corners_are_not_sent_round_the_ring_to_reuse_spare_nodes(tmp_path):
    result = Map(tmp_path, {**SQUARE, 5: (5, 0)}, [ring(1, [1, 5, 2, 3, 4])]).export(WINGED)
    assert (result.marked("delete"), result.place(2)) == ({5}, near(10, 0))


def test_only_spare_nodes_that_nothing_needs_are_deleted(tmp_path):
    places = {**SQUARE, 5: (2, 0), 6: (4, 0), 7: (6, 0), 8: (8, 0), 9: (4, -9)}
    others = [
        ring(1, [1, 5, 6, 7, 8, 2, 3, 4]),
        way(2, [9, 6], PATH),
        '<relation id="1"><member type="node" ref="7"/><member type="way" ref="8"/></relation>',
    ]
    result = Map(tmp_path, places, others, doors=[5]).export(box(0, 1, 10, 10))
    assert (result.marked("delete"), result.ways[1]) == ({8}, [1, 5, 6, 7, 2, 3, 4, 1])
    assert [result.place(node) for node in (5, 6, 7)] == [near(2, 1), near(4, 1), near(6, 1)]


def test_a_door_does_not_become_the_corner_of_a_new_wing(tmp_path):
    result = Map(tmp_path, {**SQUARE, 5: (8, 10)}, [ring(1, [1, 2, 3, 5, 4])], doors=[5]).export(WINGED)
    assert result.place(5) == near(8, 10)


def test_doors_that_land_on_one_corner_stay_apart(tmp_path):
    places = {**SQUARE, 5: (8, 0), 6: (9, 0)}
    result = Map(tmp_path, places, [ring(1, [1, 5, 6, 2, 3, 4])], doors=[5, 6]).export(box(0, 1, 6, 10))
    result.check_shapes(box(0, 1, 6, 10))
    assert (result.marked("delete"), result.place(5)) == ({2}, near(6, 1))
    assert 0.05 < Point(result.place(6)).distance(Point(6, 1)) < 0.15


def test_a_party_wall_goes_with_the_block(tmp_path):
    longer = box(3, -4, 13, 8)
    result = Map(tmp_path, PAIR, HOUSES).export(longer, moves=True)
    result.check_shapes(longer, box(13, -2, 23, 8))
    assert (result.ways[1], result.said) == ([1, -1, 2, 3, 4, 1], "")


def test_a_neighbour_is_unglued_rather_than_bent(tmp_path):
    result = Map(tmp_path, PAIR, HOUSES).export(box(0, 1, 10, 10))
    result.check_shapes(box(0, 1, 10, 10), box(10, 0, 20, 10))
    assert (result.ways[1], result.marked("delete")) == ([1, -1, 3, 4, 1], set())
    assert "Unglued 1 reshaped building" in result.said


@pytest.mark.parametrize(("fronts", "place"), [((-1, -1), -1), ((-1, 0), 0), ((2, -1), 2)])
def test_reshaped_neighbours_keep_their_party_wall(tmp_path, fronts, place):
    wanted = [box(0, fronts[0], 10, 10), box(10, fronts[1], 20, 10)]
    result = Map(tmp_path, PAIR, HOUSES).export(*wanted)
    result.check_shapes(*wanted)
    assert set(result.ways[1]) & set(result.ways[2]) == {2, 3}
    assert (result.place(2), result.said) == (near(10, place), "")


def test_reshaped_neighbours_share_a_new_corner(tmp_path):
    wall = [(10, 0), (12, 5), (10, 10)]
    wanted = [Polygon([(0, 0), *wall, (0, 10)]), Polygon([(20, 0), *wall, (20, 10)])]
    result = Map(tmp_path, PAIR, HOUSES).export(*wanted)
    result.check_shapes(*wanted)
    assert set(result.ways[1]) & set(result.ways[2]) == {2, -1, 3}


def test_a_part_follows_the_rigid_move(tmp_path):
    part = ring(2, [1, 5, 6], '<tag k="building:part" v="yes"/>')
    result = Map(tmp_path, {**SQUARE, 5: (4, 1), 6: (1, 4)}, [HOUSES[0], part]).export(
        box(2, -3, 13, 8), moves=True
    )
    result.check_shapes(box(2, -3, 13, 8))
    assert [result.place(node) for node in (1, 5, 6)] == [near(3, -2), near(7, -1), near(4, 2)]


@pytest.mark.parametrize(("way_tags", "relation_tags"), [("", HOUSE), (HOUSE, "")])
def test_a_multipolygon_is_reshaped_ring_by_ring(tmp_path, way_tags, relation_tags):
    relation = multipolygon((2, "inner"), (1, "outer"), tags=relation_tags)
    wanted = WINGED.difference(box(2, 3, 7, 7))
    result = Map(
        tmp_path, COURT, [ring(1, [1, 2, 3, 4], way_tags), ring(2, [5, 6, 7, 8], ""), relation]
    ).export(wanted)
    result.check_shapes(wanted)
    assert (result.ways[2], result.said) == ([5, 6, 7, 8, 5], "")


@pytest.mark.parametrize(
    ("others", "wanted"),
    [
        ([way(1, [1, 2, 3]), way(2, [3, 4, 1]), multipolygon((1, "outer"), (2, "outer"))], WINGED),
        (HOUSES[:1], WINGED.difference(box(3, 3, 7, 7))),
        ([HOUSES[0], ring(2, [5, 6, 7, 8], ""), multipolygon((1, "outer"), (2, "inner"), tags="")], WINGED),
        ([HOUSES[0], multipolygon((1, "outer"))], WINGED),
    ],
    ids=["ring of two ways", "courtyard gained", "courtyard lost", "way of two buildings"],
)
def test_a_building_whose_ways_cannot_take_the_shape_is_only_moved(tmp_path, others, wanted):
    result = Map(tmp_path, COURT, others).export(wanted, moves=True)
    assert "Did not reshape 1 building" in result.said
    assert (result.place(1), min(result.nodes)) == (near(3, -2), 1)
    assert result.root.find("way[@action]") is None


def test_a_building_that_the_file_has_in_part_is_left_alone(tmp_path):
    result = Map(tmp_path, PAIR, [ring(1, [1, 2, 3, 99, 4]), HOUSES[1]]).export(WINGED)
    assert "Did not reshape 1 building" in result.said
    assert result.root.find("*[@action]") is None


def test_new_buildings_get_free_ids_and_gone_ones_stay(tmp_path):
    court = box(30, 0, 40, 10).difference(box(33, 3, 37, 7))
    twins = MultiPolygon([box(50, 0, 55, 5), box(60, 0, 65, 5)])
    others = [way(-2, [-1, -7], PATH), HOUSES[0], '<relation id="1"/>']
    added = [box(20, 0, 25, 5), court, twins, box(70, 0, 70.001, 5)]
    result = Map(tmp_path, {-1: (0, -5), **SQUARE}, others).export(added=added, gone=[1])
    result.check_shapes(added[0], box(0, 0, 10, 10), court, twins)
    assert [row["building"] for row in records(result.path)] == ["yes", "house", "yes", "yes"]
    assert [each.tag for each in result.root] == ["node"] * 25 + ["way"] * 7 + ["relation"] * 3
    assert max(int(each.get("id")) for each in result.root.findall("*[@action]")) == -8
    assert [each.get("role") for each in result.root.iter("member")] == ["outer", "inner", "outer", "outer"]
    assert "Did not add 1 building" in result.said
    assert "Not deleted, though accepted as gone: 1." in result.said


def test_osmium_reads_the_result(tmp_path):
    osmium = pytest.importorskip("osmium")
    court = box(30, 0, 40, 10).difference(box(33, 3, 37, 7))
    result = Map(tmp_path, PAIR, HOUSES).export(WINGED, added=[court])
    read = osmium.FileProcessor(result.path)
    found = {(each.type_str(), each.id): len(each.nodes) if each.is_way() else 0 for each in read}
    assert list(found) == sorted(found, key=lambda key: ("nwr".index(key[0]), key[1] > 0, abs(key[1])))
    assert [count for count in found.values() if count] == [5, 5, 9, 5]
    assert len(found) == 18 + 4 + 1


def test_a_run_with_only_changes_of_shape_is_exported(tmp_path):
    outcome = Map(tmp_path, SQUARE, HOUSES[:1]).outcome(WINGED)
    unaligned = replace(outcome, buildings=[each._replace(state=None) for each in outcome.buildings])
    Result(unaligned, tmp_path / "edited.osm").check_shapes(WINGED)


def test_a_changed_source_is_refused(tmp_path):
    scene = Map(tmp_path, PAIR, HOUSES)
    scene.source.write_text(scene.source.read_text().replace('<nd ref="4"/>', ""))
    with pytest.raises(api.AlignerError, match="way 1 differs"):
        scene.export(WINGED)


def test_a_source_without_nodes_is_refused(tmp_path):
    with pytest.raises(api.AlignerError, match="“out geom”"):
        Map(tmp_path, SQUARE, HOUSES[:1], form=as_out_geom).export(WINGED)


def test_the_cyclic_match_is_the_best_of_all():
    random = np.random.default_rng(0)
    for _ in range(40):
        gains = random.normal(0.5, 1, random.integers(1, 6, 2))
        best = max(
            gains[rows, np.roll(columns, turn)].sum()
            for size in range(1, min(gains.shape) + 1)
            for rows in combinations(range(gains.shape[0]), size)
            for columns in combinations(range(gains.shape[1]), size)
            for turn in range(size)
        )
        assert sum(gains[pair] for pair in cyclic_match(gains)) == pytest.approx(max(best, 0))


def random_outline(random, left):
    """Within a plot of the terrace, with the same party walls or with none."""
    if random.random() < 0.4:
        count = random.integers(3, 10)
        angles = (np.arange(count) + random.uniform(0, 0.4, count)) * 2 * np.pi / count
        radii = random.uniform(2, 4.8, count)
        return Polygon(np.column_stack([left + 5 + radii * np.cos(angles), 5 + radii * np.sin(angles)]))
    front, back = random.integers(-2, 3, 2)
    return box(left, front, left + 10, 10 + back)


@pytest.mark.parametrize("seed", range(4))
def test_any_terrace_reads_back_and_loses_no_needed_node(tmp_path, seed):
    random = np.random.default_rng(seed)
    count = 25
    places = {100 * (n + 1) + side: (10 * n, 10 * side) for n in range(count + 1) for side in (0, 1)}
    party_nodes = set(sorted(places)[2:-2])
    houses = []
    for n in range(count):
        first = 100 * (n + 1)
        front = {first + 2 + at: (10 * n + 2 + 2 * at, 0) for at in range(random.integers(4))}
        places.update(front)
        houses.append(
            ring(n + 1, [first, *front, first + 100, first + 101, first + 1][:: random.choice([1, -1])])
        )
    doors, path = (random.choice(list(places), 20, replace=False).tolist() for _ in range(2))
    outlines = [random_outline(random, 10 * n) if random.random() < 0.7 else None for n in range(count)]
    shift = (3, -2) if seed % 2 else (0, 0)
    placed = [each and affinity.translate(each, *shift) for each in outlines]
    result = Map(tmp_path, places, [*houses, way(99, path, PATH)], doors).export(*placed, moves=seed % 2)

    plots = [affinity.translate(box(10 * n, 0, 10 * n + 10, 10), *shift) for n in range(count)]
    result.check_shapes(*(outline or plot for outline, plot in zip(placed, plots)))
    in_houses = {node for number, nodes in result.ways.items() if number != 99 for node in nodes}
    assert {*doors, *path, *party_nodes} <= in_houses
    assert result.marked("delete") == result.nodes.keys() - in_houses != set()
    assert all(len(set(result.ways[n + 1])) == len(result.ways[n + 1]) - 1 for n in range(count))
