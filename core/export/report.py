"""A one-page HTML report that needs nothing but itself."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from ..data.result import Flag, Status
from ..review.outcome import Outcome
from ..run.state import GroupState
from ..run.summary import STATUS_COLOURS, shift_in_words

MAP_SIDE = 400  # in the picture's units
MAX_ARROWS = 3000  # more could not be told apart
MAX_LISTED = 15  # flagged groups, so that the report stays one page
BARS = 20  # of the histogram
STYLE = """
body { font: 14px/1.4 system-ui, sans-serif; max-width: 860px; margin: 1.5em auto; color: #222 }
h1 { font-size: 1.5em; margin: 0 } h2 { font-size: 1.1em; margin: 1em 0 .3em }
.pair { display: flex; gap: 2em } .pair > div { flex: 1 } svg { width: 100%; font-size: 12px }
table { border-collapse: collapse; width: 100% } th, td { text-align: left; padding: 1px 8px 1px 0 }
tr { border-bottom: 1px solid #ddd } p { margin: .4em 0 }
"""


def write_report(outcome: Outcome, path: Path) -> None:
    info = outcome.file.info
    states = [each for each in outcome.groups.values() if not each.change]
    shifts = np.hypot(*outcome.own_poses()[:, :2].T)
    statuses = Counter(each.status for each in outcome.buildings)
    facts = [
        ("Raster", ", ".join(info[key]["name"] for key in ("dsm", "ortho") if info.get(key))),
        ("Method", _method_in_words(info["settings"])),
        ("Scene-wide offset", shift_in_words(*info["scene_offset_m"]) if info["scene_offset_m"] else "none"),
        ("Median shift", f"{np.median(shifts):.1f} m"),
        *((f"Buildings {status.value}", f"{statuses[status.value]:,}") for status in Status),
    ]
    title = escape(f"Footprint alignment: {outcome.source.name}")
    path.write_text(
        f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><title>{title}</title><style>{STYLE}</style>
<h1>{title}</h1><p>{escape(str(outcome.summary(info["warnings"])))}</p>
<div class="pair"><div><h2>Shifts</h2>{_map(outcome, states)}</div>
<div><h2>Summary</h2>{_table(facts)}<h2>Buildings by shift</h2>{_histogram(shifts)}</div></div>
<h2>Flagged groups</h2>{_flagged(outcome)}{_notes(outcome)}</html>
""",
        encoding="utf-8",
    )


def _method_in_words(settings: Mapping[str, Any]) -> str:
    if settings.get("is_shift_automatic"):
        return f"{settings['method']}, automatic maximum shift"
    return f"{settings['method']}, up to {settings['max_shift_m']:g} m"


def _table(rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    head = "<tr>" + "".join(f"<th>{name}</th>" for name in header) + "</tr>" if header else ""
    body = "".join(
        "<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>" for row in rows
    )
    return f"<table>{head}{body}</table>"


def _map(outcome: Outcome, states: Sequence[GroupState]) -> str:
    shown = [state for state in states if state.flag != Flag.OUTSIDE] or list(states)
    shown = shown[:: len(shown) // MAX_ARROWS + 1]
    pivots = outcome.file.projection.to_frame(np.array([state.pivot for state in shown]))
    span_m = max(float(np.ptp(pivots, axis=0).max()), 50)
    scale = 0.84 * MAP_SIDE / span_m
    per_metre = 25 / outcome.file.info["settings"]["max_shift_m"]
    places = (pivots - (pivots.min(axis=0) + pivots.max(axis=0)) / 2) * (scale, -scale) + MAP_SIDE / 2
    marks = "".join(
        f'<g stroke="{STATUS_COLOURS[Status(state.status)]}"><circle cx="{x:.1f}" cy="{y:.1f}" r="1.5"/>'
        f'<path d="M{x:.1f} {y:.1f}l{state.pose.x_m * per_metre:.1f} {-state.pose.y_m * per_metre:.1f}"/></g>'
        for state, (x, y) in zip(shown, places)
    )
    legend = " ".join(
        f'<b style="color:{colour}">●</b> {status.value}' for status, colour in STATUS_COLOURS.items()
    )
    return (
        f'<svg viewBox="0 0 {MAP_SIDE} {MAP_SIDE}" role="img" aria-label="Map of shifts" stroke-width="1.6" '
        f'style="background:#f6f6f6">{marks}</svg><p>{legend}</p>'
        f"<p>Each line runs from a group the way it moves, {per_metre / scale:.1f} times its true length. "
        f"North is up; the map is {MAP_SIDE / scale:,.0f} m wide.</p>"
    )


def _histogram(shifts: np.ndarray) -> str:
    top_m = max(float(np.ceil(shifts.max())), 1)
    counts, _ = np.histogram(shifts, BARS, (0, top_m))
    bars = "".join(
        f'<rect x="{at * 20}" y="{150 - height:.1f}" width="18" height="{height:.1f}" fill="#0072b2"/>'
        for at, height in enumerate(130 * counts / counts.max())
    )
    return (
        f'<svg viewBox="0 0 400 170" role="img" aria-label="Histogram of shifts">{bars}'
        f'<text y="12">tallest bar: {counts.max():,}</text><text y="166">0 m</text>'
        f'<text x="200" y="166" text-anchor="middle">{top_m / 2:g} m</text>'
        f'<text x="400" y="166" text-anchor="end">{top_m:g} m</text></svg>'
    )


def _notes(outcome: Outcome) -> str:
    rows = [(group_id, state.status, state.note) for group_id, state in outcome.groups.items() if state.note]
    return "<h2>Notes</h2>" + _table(sorted(rows), ("Group", "Status", "Note")) if rows else ""


def _flagged(outcome: Outcome) -> str:
    flagged = sorted(
        ((group_id, state) for group_id, state in outcome.groups.items() if state.flag),
        key=lambda each: each[1].doubt_rank,
    )
    rows = [
        (
            group_id,
            len(state.members),
            f"{state.pose.shift_m:.1f} m",
            "" if state.confidence is None else f"{state.confidence:.0%}",
            state.concern,
            state.status,
        )
        for group_id, state in flagged[:MAX_LISTED]
    ]
    more = f"<p>The {len(rows)} most doubtful of {len(flagged):,}.</p>" if len(flagged) > len(rows) else ""
    header = ("Group", "Buildings", "Shift", "Confidence", "Flag", "Status")
    return _table(rows, header) + more if rows else "<p>None.</p>"
