"""What an edit of an `.osm` file must respect: the ids that are taken, and the nodes that others need."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from .xml_file import Element, XmlFile


class References(NamedTuple):
    lowest_id: int  # of any element or reference, and at most 0
    needed: set[int]  # nodes that have tags, or that more than one way or relation refers to


def read_references(reader: XmlFile, nodes: Iterable[int]) -> References:
    """Only `nodes` are examined for `needed`. Elements that are marked as deleted count too."""
    users: dict[int, set[tuple[str, int]]] = {node: set() for node in nodes}
    tagged = set()
    lowest_id = 0
    for element in reader.elements():
        number = _number(element, "id")
        lowest_id = min(lowest_id, number)
        if element.name == "node" and number in users and element.tags:
            tagged.add(number)
        for child in element.children:
            target = _number(child, "ref")
            lowest_id = min(lowest_id, target)
            if target in users and (child.name == "nd" or child.attributes.get("type") == "node"):
                users[target].add((element.name, number))
    shared = {node for node, found in users.items() if len(found) > 1}
    return References(lowest_id, tagged | shared)


def _number(element: Element, attribute: str) -> int:
    """0, which is no element's id, if the attribute is missing or is no number."""
    try:
        return int(element.attributes.get(attribute, 0))
    except ValueError:
        return 0
