"""Numbers and options in messages, which the command and QGIS write differently."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Callable

NumberStyle = Callable[[float, int], str]  # a value and its decimals

_STYLE: ContextVar[NumberStyle | None] = ContextVar("number_style", default=None)
# A message names a command-line option only in brackets, after words that stand without it.
_OPTIONS = re.compile(r" \(--[a-z][a-z-]*(?: [^()]*)?\)")


@contextmanager
def numbers_written_by(style: NumberStyle) -> Iterator[None]:
    """On this thread only, so that scripts which read our summaries always get the same text."""
    token = _STYLE.set(style)
    try:
        yield
    finally:
        _STYLE.reset(token)


def figure(value: float, decimals: int = 0) -> str:
    style = _STYLE.get()
    return style(value, decimals) if style else f"{value:,.{decimals}f}"


def metres(length_m: float) -> str:
    return f"{figure(length_m, 1)} m"


def counted(count: int, noun: str) -> str:
    return f"{figure(count)} {noun}{'s' * (count != 1)}"


def without_options(message: str) -> str:
    return _OPTIONS.sub("", message)
