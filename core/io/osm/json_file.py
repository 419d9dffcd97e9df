"""Reading the JSON that Overpass and the OpenStreetMap API give."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...lazy import lazy
from ...text import read_text
from .elements import Nodes, Relation, Way, node_batches, place_of


class JsonFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.remarks: set[str] = set()

    def relations(self) -> Iterator[Relation]:
        for each in self._of_type("relation"):
            members = [member for member in each.get("members", ()) if member["type"] == "way"]
            roles = [(int(member["ref"]), member.get("role", "")) for member in members]
            inline = [
                Way(int(member["ref"]), {}, [], _places(member)) for member in members if "geometry" in member
            ]
            yield Relation(int(each["id"]), _tags(each), roles, inline)

    def ways(self) -> Iterator[Way]:
        for each in self._of_type("way"):
            yield Way(int(each["id"]), _tags(each), list(map(int, each.get("nodes", ()))), _places(each))

    def nodes(self) -> Nodes:
        return node_batches(self._of_type("node"))

    @lazy
    def _elements(self) -> list[Any]:
        document = json.loads(read_text(self._path))
        self.remarks.update(filter(None, [str(document.get("remark", "")).strip()]))
        return document["elements"]

    def _of_type(self, name: str) -> Iterator[Any]:
        return (each for each in self._elements if each["type"] == name and each.get("visible", True))


def _tags(element: Any) -> dict[str, str]:
    return {key: str(value) for key, value in element.get("tags", {}).items()}


def _places(element: Any) -> list[Any]:
    return list(map(place_of, element.get("geometry", ())))
