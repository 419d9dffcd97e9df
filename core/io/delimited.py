"""Tables of text as spreadsheets and survey programs save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

DELIMITERS = "\t;,|"  # a comma may be a decimal mark, so the others go first
LONGEST_CELL = 1 << 30  # an outline as WKT can be long


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


def rows_of(text: str, delimiter: str) -> Iterator[Row]:
    """Without the blank ones. A space stands for any run of blanks."""
    if delimiter == " ":
        text = text.replace("\t", " ")
    if csv.field_size_limit() < LONGEST_CELL:
        csv.field_size_limit(LONGEST_CELL)
    is_single_quoted = '"' not in text and re.search(r"(^|[ ,;\t])'[^'\n]*'([ ,;\t\r\n]|$)", text[:4096])
    quote = "'" if is_single_quoted else '"'
    lines = io.StringIO(text.replace("\0", "").rstrip("\x1a"), newline="")
    reader = csv.reader(lines, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
    for cells in reader:
        if any(each.strip() for each in cells):
            yield Row(reader.line_num, cells)


def delimiter_of(line: str) -> str:
    """Of a header, or of a row. What is in quotes or brackets does not count."""
    bare = re.sub(r'"[^"]*"|\(.*\)', "", line)
    return next((each for each in DELIMITERS if each in bare), " ")


def number_in(cell: str) -> float:
    """With a decimal point or comma. Raises `ValueError` if it has digit groups, which can be misread."""
    text = cell.strip().replace("\N{MINUS SIGN}", "-")
    if "_" in text:
        raise ValueError(cell)
    return float(text.replace(",", "."))
