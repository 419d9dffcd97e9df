"""The rows of the table of groups: their columns, filters and order."""

from __future__ import annotations

import html
from collections.abc import Mapping
from typing import Any, Callable, NamedTuple

from qgis.PyQt.QtCore import QAbstractTableModel, QModelIndex, Qt
from qgis.PyQt.QtGui import QColor

from ...core.data.result import Status
from ...core.run.state import GroupState, Standing
from ...core.run.summary import FLAG_WORDS, STATUS_COLOURS
from ...core.wording import figure, metres
from ..common import tr
from ..numbers import local_numbers, percent

Filter = Callable[[GroupState], bool]
Role = Qt.ItemDataRole
NOTE_MARK = "✎ "


class Column(NamedTuple):
    heading: str
    tip: str
    widest: str
    text: Callable[[GroupState], str]
    key: Callable[[GroupState], Any]  # to sort by; rows that tie are in the order of their numbers


COLUMNS = [
    Column("No.", "The group's number: group_id in the run", "0000", lambda _: "", lambda _: 0),
    Column(
        "Size",
        "Buildings in the group, or a proposal's area",
        "000 m²",
        lambda s: f"{figure(s.area_m2)} m²" if s.change else figure(len(s.members)),
        lambda s: (s.area_m2, len(s.members)),
    ),
    Column(
        "Shift",
        "How far it moves",
        "00.0 m",
        lambda s: "" if s.change else metres(s.pose.shift_m),
        lambda s: s.pose.shift_m,
    ),
    Column(
        "Turn",
        "Counter-clockwise rotation",
        "-0.0°",
        lambda s: "" if s.change else figure(round(s.pose.rotation_deg, 1) + 0.0, 1) + "°",  # never -0
        lambda s: abs(s.pose.rotation_deg),
    ),
    Column(
        "Sure",
        "The chance that its least sure building lies within 2 m of its place, or that a proposal is right",
        "Sure",
        lambda s: "" if s.confidence is None else percent(s.confidence),
        lambda s: s.doubt_rank,
    ),
    Column(
        "Flag",
        "Why it needs a look",
        "not in the raster",
        lambda s: tr(s.concern),
        lambda s: (not s.concern, s.concern),
    ),
    Column("Status", "Your decision", "accepted__", lambda s: tr(s.status), lambda s: s.status),
]
NUMBER_COLUMN = 0
CONFIDENCE_COLUMN = 4
FLAG_COLUMN = 5
STATUS_COLUMN = 6


def filters() -> dict[str, Filter]:
    """All groups first, and then the doubtful."""

    def having(name: str, value: str) -> Filter:
        return lambda state: getattr(state, name) == value

    return {
        tr("All groups"): lambda _: True,
        tr("Doubtful"): having("standing", Standing.DOUBTFUL),
        tr("Sure"): having("standing", Standing.SURE),
        tr("With a note"): lambda state: bool(state.note),
        tr("Proposals"): lambda state: bool(state.change),
        **{tr(status.value).capitalize(): having("status", status.value) for status in Status},
        **{tr(words).capitalize(): having("flag", flag.value) for flag, words in FLAG_WORDS.items() if words},
    }


class GroupRows(QAbstractTableModel):
    """Sorts and filters its own list of ids: a proxy model would call Python for every comparison."""

    def __init__(self) -> None:
        super().__init__()
        self.groups: Mapping[int, GroupState] = {}
        self.ids: list[int] = []
        self.listed_from = 0  # groups, which there were when the rows were listed
        self.had_pending = False  # when the rows were listed
        self.skipped: set[int] = set()
        self.filter: Filter = lambda _: True
        self._sorting = CONFIDENCE_COLUMN, False

    def arrange(self) -> None:
        """Rows stay put between calls, so that a decision never moves the table under the user."""
        column, is_descending = self._sorting
        key = COLUMNS[column].key
        shown = [(key(state), group_id) for group_id, state in self.groups.items() if self.filter(state)]
        self.beginResetModel()
        self.ids = [group_id for _, group_id in sorted(shown, reverse=is_descending)]
        self.listed_from = len(self.groups)
        self.had_pending = any(self.groups[each].is_pending for each in self.ids)
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = column, order == Qt.SortOrder.DescendingOrder

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.ids)

    def columnCount(self, _: QModelIndex | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role in (Role.DisplayRole, Role.ToolTipRole):
            return tr(COLUMNS[section].heading if role == Role.DisplayRole else COLUMNS[section].tip)
        return None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        group_id = self.ids[index.row()]
        column = index.column()
        if (state := self.groups.get(group_id)) is None:
            return None
        if role == Role.ToolTipRole and state.note:
            return f"<p>{html.escape(state.note)}</p>"
        if role in (Role.DisplayRole, Role.ToolTipRole):
            return self._text(group_id, state, column)
        if role == Role.TextAlignmentRole and column < FLAG_COLUMN:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == Role.DecorationRole and column == STATUS_COLUMN:
            return QColor(STATUS_COLOURS[Status(state.status)])
        return None

    def _text(self, group_id: int, state: GroupState, column: int) -> str:
        if column == NUMBER_COLUMN:
            return str(group_id)
        if column == STATUS_COLUMN and state.is_pending and group_id in self.skipped:
            return tr("skipped")
        with local_numbers():
            text = COLUMNS[column].text(state)
        return (NOTE_MARK + text).strip() if column == FLAG_COLUMN and state.note else text
