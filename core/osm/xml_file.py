"""Reading and rewriting `.osm` XML as a stream."""

from __future__ import annotations

import codecs
import itertools
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

import numpy as np

from .elements import Relation, Way

CHUNK_BYTES = 1 << 20
NODES_PER_BATCH = 50_000


class Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    children: list[Element]

    @property
    def tags(self) -> dict[str, str]:
        return {each.attributes["k"]: each.attributes["v"] for each in self.children if each.name == "tag"}

    def as_text(self, indent: str = " ") -> str:
        inner = "".join(child.as_text(indent + " ") for child in self.children)
        return indent + (
            f"{self.opening()}>\n{inner}{indent}</{self.name}>\n" if inner else f"{self.opening()}/>\n"
        )

    def opening(self) -> str:
        spaces = {9: "&#9;", 10: "&#10;", 13: "&#13;"}
        return f"<{self.name}" + "".join(
            f' {k}="{escape(v).translate(spaces)}"' for k, v in self.attributes.items()
        )


class XmlFile:
    def __init__(self, path: Path) -> None:
        self._path = path

    def elements(self) -> Iterator[Element]:
        """The root, empty, and then each of its children. Raises `OSError` on a broken file."""
        opened: list[Element] = []
        ready: list[Element] = []

        def start(name: str, attributes: dict[str, str]) -> None:
            opened.append(Element(name, attributes, []))
            if len(opened) == 1:
                ready.append(opened[0])

        def end(_: str) -> None:
            element = opened.pop()
            if opened:
                (ready if len(opened) == 1 else opened[-1].children).append(element)

        def refuse(*_: object) -> NoReturn:
            raise OSError("it has a document type, which OpenStreetMap files never have")

        with self._path.open("rb") as file:  # an editor that saves as UTF-16 leaves the declaration alone
            parser = expat.ParserCreate("UTF-16" if file.read(2) in (codecs.BOM_LE, codecs.BOM_BE) else None)
        parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = (
            start,
            end,
            refuse,
        )
        with self._path.open("rb") as file:
            for chunk in itertools.chain(iter(lambda: file.read(CHUNK_BYTES), b""), [b""]):
                try:
                    parser.Parse(chunk, not chunk)
                except (expat.ExpatError, LookupError) as error:
                    raise OSError(str(error)) from error
                yield from ready
                ready.clear()

    def relations(self) -> Iterator[Relation]:
        for each in self._live("relation"):
            members = [child.attributes for child in each.children if child.attributes.get("type") == "way"]
            yield Relation(
                int(each.attributes["id"]), each.tags, [(int(m["ref"]), m.get("role", "")) for m in members]
            )

    def ways(self) -> Iterator[Way]:
        for each in self._live("way"):
            nodes = [int(child.attributes["ref"]) for child in each.children if child.name == "nd"]
            yield Way(int(each.attributes["id"]), each.tags, nodes)

    def nodes(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        placed: Iterator[dict[str, str]] = (
            each.attributes for each in self._live("node") if "lat" in each.attributes
        )
        # Overpass's "out geom" gives the places within the ways.
        inline = (
            {**c.attributes, "id": c.attributes["ref"]}
            for way in self._live("way")
            for c in way.children
            if "lat" in c.attributes
        )
        placed = itertools.chain(placed, inline)
        while batch := list(itertools.islice(placed, NODES_PER_BATCH)):
            yield (
                np.array([int(each["id"]) for each in batch]),
                np.array([(float(each["lon"]), float(each["lat"])) for each in batch]),
            )

    def _live(self, name: str) -> Iterator[Element]:
        for each in self.elements():
            if (
                each.name == name
                and each.attributes.get("action") != "delete"
                and each.attributes.get("visible") != "false"
            ):
                yield each


def write_xml(path: Path, root: Element, children: Iterable[Element]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{root.opening()}>\n')
        file.writelines(child.as_text() for child in children)
        file.write(f"</{root.name}>\n")
