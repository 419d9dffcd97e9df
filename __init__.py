"""Footprint Aligner. Programs use `footprint_aligner.api`; QGIS calls `classFactory`."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
