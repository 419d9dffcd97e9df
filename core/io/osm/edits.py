"""Edits to an `.osm` file, marked as JOSM marks them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from .elements import Place
from .xml_file import Element

KINDS = ("node", "way", "relation")  # in the order of a sorted file


@dataclass
class Edits:
    lowest_id: int = 0  # new elements get ids below it
    moved: dict[int, Place] = field(default_factory=dict)  # by node
    deleted: set[int] = field(default_factory=set)  # nodes
    redrawn: dict[int, list[int]] = field(default_factory=dict)  # the nodes that each way now has
    created: list[Element] = field(default_factory=list)

    def move(self, node: int, before: Place, after: Place) -> None:
        """A node that stays where it is, to OpenStreetMap's precision, is not marked."""
        if _coordinates(before) != _coordinates(after):
            self.moved[node] = after

    def add_node(self, place: Place) -> int:
        return self._add("node", _coordinates(place), [])

    def add_way(self, nodes: Sequence[int], tags: Mapping[str, str]) -> int:
        return self._add("way", {}, [*_node_list(nodes), *_tag_list(tags)])

    def add_relation(self, ways: Sequence[tuple[int, str]], tags: Mapping[str, str]) -> int:
        """Each way comes with its role."""
        members = [
            Element("member", {"type": "way", "ref": str(way), "role": role}, []) for way, role in ways
        ]
        return self._add("relation", {}, [*members, *_tag_list(tags)])

    def _add(self, kind: str, attributes: Mapping[str, str], children: list[Element]) -> int:
        self.lowest_id -= 1
        identity = {"id": str(self.lowest_id), "action": "modify"}
        self.created.append(Element(kind, {**identity, **attributes}, children))
        return self.lowest_id


def edited(elements: Iterable[Element], edits: Edits) -> Iterator[Element]:
    """The elements in their order, edited. A sorted file stays sorted, with its negative ids first."""
    waiting = deque(sorted(edits.created, key=_rank))
    for element in elements:
        if element.name in KINDS:
            while waiting and _rank(waiting[0]) < _rank(element):
                yield waiting.popleft()
            _edit(element, edits)
        yield element
    yield from waiting


def _rank(element: Element) -> tuple[int, bool]:
    return KINDS.index(element.name), not element.attributes.get("id", "").startswith("-")


def _edit(element: Element, edits: Edits) -> None:
    number = int(element.attributes.get("id", 0))
    if element.name == "node" and number in edits.deleted:
        element.attributes.update(action="delete")
    elif element.name == "node" and number in edits.moved:
        element.attributes.update(action="modify", **_coordinates(edits.moved[number]))
    elif element.name == "way" and number in edits.redrawn:
        element.attributes.update(action="modify")
        others = [child for child in element.children if child.name != "nd"]
        element.children[:] = [*_node_list(edits.redrawn[number]), *others]


def _coordinates(place: Place) -> dict[str, str]:
    return {"lon": f"{place[0]:.7f}", "lat": f"{place[1]:.7f}"}


def _node_list(nodes: Sequence[int]) -> list[Element]:
    return [Element("nd", {"ref": str(node)}, []) for node in nodes]


def _tag_list(tags: Mapping[str, str]) -> list[Element]:
    return [Element("tag", {"k": key, "v": value}, []) for key, value in tags.items()]
