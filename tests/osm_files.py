"""A small OpenStreetMap file with awkward buildings, and the other forms in which Overpass gives one."""

import json
from xml.etree import ElementTree

from tests.helpers import records, reprojected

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


def document_of(path):
    """A layer's outlines as ways, with one of land use around the last."""
    nodes = []
    ways = []
    for row in records(path):
        corners = reprojected(row["shape"], 4326).geoms[0].exterior.coords[:-1]
        ids = [len(nodes) + at + 1 for at in range(len(corners))]
        nodes += [f'<node id="{n}" lon="{x:.7f}" lat="{y:.7f}"/>' for n, (x, y) in zip(ids, corners)]
        ways.append(way(row["bid"], ids + ids[:1], HOUSE + f'<tag k="bid" v="{row["bid"]}"/>'))
    ways.append(way(9999, ids + ids[:1], '<tag k="landuse" v="grass"/>'))
    return "\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, "</osm>"])


def as_out_geom(document):
    """No nodes, and no ways that are only members: their places stand within ways and relations."""
    root = ElementTree.fromstring(document)
    places = {node.get("id"): {name: node.get(name) for name in ("lat", "lon")} for node in root.iter("node")}
    ways = {each.get("id"): each for each in root.iter("way")}
    for corner in root.iter("nd"):
        corner.attrib.update(places.get(corner.get("ref"), {}))
    for member in root.iter("member"):
        for corner in ways[member.get("ref")].iter("nd"):
            ElementTree.SubElement(member, "nd", places[corner.get("ref")])
    root[:] = [each for each in root if each.find("tag") is not None]
    return ElementTree.tostring(root, "unicode")


def as_json(document):
    def converted(each):
        numbers = {name: json.loads(each.get(name)) for name in ("id", "lat", "lon") if name in each.attrib}
        return {
            "type": each.tag,
            **numbers,
            "nodes": [int(corner.get("ref")) for corner in each.findall("nd")],
            "members": [{**member.attrib, "ref": int(member.get("ref"))} for member in each.iter("member")],
            "tags": {tag.get("k"): tag.get("v") for tag in each.iter("tag")},
        }

    live = [each for each in ElementTree.fromstring(document) if each.get("action") != "delete"]
    return json.dumps({"version": 0.6, "elements": list(map(converted, live))})
