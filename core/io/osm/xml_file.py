"""Reading and rewriting `.osm` XML as a stream."""

from __future__ import annotations

import codecs
import itertools
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from .elements import Nodes, Relation, Way, node_batches, place_of

CHUNK_BYTES = 1 << 20


class Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    children: list[Element]

    @property
    def tags(self) -> dict[str, str]:
        return {each.attributes["k"]: each.attributes["v"] for each in self.children if each.name == "tag"}

    def as_text(self, indent: str = " ") -> str:
        inner = "".join(child.as_text(indent + " ") for child in self.children)
        ending = f">\n{inner}{indent}</{self.name}>" if inner else "/>"
        return f"{indent}{self.opening()}{ending}\n"

    def opening(self) -> str:
        spaces = {9: "&#9;", 10: "&#10;", 13: "&#13;"}
        attributes = (f' {key}="{escape(value).translate(spaces)}"' for key, value in self.attributes.items())
        return f"<{self.name}{''.join(attributes)}"


class XmlFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.remarks: set[str] = set()

    def elements(self) -> Iterator[Element]:
        """The root, empty, and then each of its children. Raises `OSError` on a broken file."""
        opened: list[Element] = []
        ready: list[Element] = []

        words: list[str] = []

        def text(data: str) -> None:
            if opened[-1].name == "remark":
                words.append(data)

        def start(name: str, attributes: dict[str, str]) -> None:
            opened.append(Element(name, attributes, []))
            if len(opened) == 1:
                ready.append(opened[0])

        def end(_: str) -> None:
            element = opened.pop()
            if remark := " ".join("".join(words).split()):
                self.remarks.add(remark)
            words.clear()
            if opened:
                (ready if len(opened) == 1 else opened[-1].children).append(element)

        def refuse(*_: object) -> NoReturn:
            raise OSError("it has a document type, which OpenStreetMap files never have")

        with self._path.open("rb") as file:  # an editor that saves as UTF-16 leaves the declaration alone
            parser = expat.ParserCreate("UTF-16" if file.read(2) in (codecs.BOM_LE, codecs.BOM_BE) else None)
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = text
        parser.StartDoctypeDeclHandler = refuse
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
            members = [child for child in each.children if child.attributes.get("type") == "way"]
            roles = [(int(member.attributes["ref"]), member.attributes.get("role", "")) for member in members]
            inline = [_way(int(member.attributes["ref"]), member) for member in members if member.children]
            yield Relation(int(each.attributes["id"]), each.tags, roles, inline)

    def ways(self) -> Iterator[Way]:
        return (_way(int(each.attributes["id"]), each) for each in self._live("way"))

    def nodes(self) -> Nodes:
        return node_batches(each.attributes for each in self._live("node"))

    def _live(self, name: str) -> Iterator[Element]:
        for each in self.elements():
            is_deleted = (
                each.attributes.get("action") == "delete" or each.attributes.get("visible") == "false"
            )
            if each.name == name and not is_deleted:
                yield each


def _way(number: int, element: Element) -> Way:
    corners = [child.attributes for child in element.children if child.name == "nd"]
    nodes = [int(each["ref"]) for each in corners if "ref" in each]
    has_places = any("lat" in each for each in corners)
    return Way(number, element.tags, nodes, list(map(place_of, corners)) if has_places else ())


def write_xml(path: Path, root: Element, children: Iterable[Element]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n{root.opening()}>\n')
        file.writelines(child.as_text() for child in children)
        file.write(f"</{root.name}>\n")
