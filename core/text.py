"""Text as editors and spreadsheets save it."""

from __future__ import annotations

import codecs
from pathlib import Path
from typing import IO

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def marked_encoding(head: bytes) -> str | None:
    """What a file's first bytes give away: a byte-order mark, or the zeros of UTF-16."""
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if len(head) >= 4 and head[1] == head[3] == 0 != head[0]:
        return "utf-16-le"
    return "utf-16-be" if len(head) >= 4 and head[0] == head[2] == 0 != head[1] else None


def start_of(head: bytes) -> str:
    """Good enough to recognise a format by."""
    return head.decode(marked_encoding(head) or "utf-8", "replace")


def open_text(path: Path, encoding: str | None = None) -> IO[str]:
    """UTF-8, unless the file shows another encoding or one is given. Reading may raise `UnicodeError`."""
    with path.open("rb") as file:
        marked = marked_encoding(file.read(4))
    return path.open(encoding=marked or encoding or "utf-8", newline="")


def read_text(path: Path, encoding: str | None = None) -> str:
    with open_text(path, encoding) as file:
        return file.read()
