"""Tables of cameras and control points, as spreadsheets, Metashape and Pix4D save them."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from ..io.delimited import delimiter_of, number_in, rows_of
from ..text import read_text


def survey_text(path: Path) -> str:
    """Only names can be other than ASCII, and one that is misread shows as a missing image."""
    try:
        text = read_text(path)
    except UnicodeError:
        text = path.read_bytes().decode("cp1252", "replace")
    return text.replace("\N{NO-BREAK SPACE}", " ")


def text_lines(path: Path) -> list[str]:
    return [line.strip() for line in survey_text(path).splitlines() if not line.startswith("#")]


@dataclass(frozen=True)
class Entry:
    """A row, by the names of its columns. A bad cell raises `ValueError` with its place."""

    line: int
    cells: Mapping[str, str]

    def text(self, column: str) -> str:
        if not (text := self.cells.get(column, "").strip()):
            raise ValueError(f"line {self.line} has nothing in the column {column}")
        return text

    def number(self, column: str) -> float:
        text = self.text(column)
        try:
            value = number_in(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(
                f"line {self.line} has “{text}” in the column {column}, which is not a plain number"
            )
        return value

    def numbers(self, columns: Collection[str]) -> dict[str, float]:
        """Of those that are filled in."""
        return {each: self.number(each) for each in columns if self.cells.get(each, "").strip()}


def entries_under(
    text: str, wanted: Collection[str], aliases: Mapping[str, str]
) -> tuple[list[str], list[Entry]]:
    """The columns and rows below the line that names most of the `wanted` columns. That may be a comment."""
    lines = text.splitlines()
    headers = [_names(line, aliases) for line in lines[:50]] or [[]]
    start = max(range(len(headers)), key=lambda at: len(set(headers[at]).intersection(wanted)))
    body = ["" if line.lstrip(' "').startswith("#") else line for line in lines[start + 1 :]]
    delimiter = _delimiter(lines[start] if lines else "", next((line for line in body if line.strip()), ""))
    rows = rows_of("\n".join(body), delimiter)
    return headers[start], [Entry(start + 1 + row.line, dict(zip(headers[start], row.cells))) for row in rows]


def _delimiter(header: str, first_row: str) -> str:
    """Metashape parts its header by commas, and its rows by tabs."""
    own = delimiter_of(header)
    if own == " " or own in first_row:
        return "\t" if own != ";" and header.startswith("#") and "\t" in first_row else own
    return delimiter_of(first_row)


def _names(line: str, aliases: Mapping[str, str]) -> list[str]:
    """In lower case, and without a unit in brackets."""
    bare = re.sub(r"\s*[(\[][^()\[\]]*[)\]]", "", line).lstrip("# ")
    cells = next(rows_of(bare, delimiter_of(bare)), (0, []))[1]
    names = (re.sub(r"\s+", "_", each.strip(" '").lower()) for each in cells)
    return [aliases.get(each, each) for each in names]
