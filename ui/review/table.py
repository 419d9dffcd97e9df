"""The table of groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.PyQt.QtCore import QAbstractTableModel, QItemSelectionModel, QModelIndex, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from ...core.data.result import Status
from ...core.data.summary import FLAG_WORDS, STATUS_COLOURS
from ...core.run.state import GroupState
from ..common import tr

Filter = Callable[[GroupState], bool]
Role = Qt.ItemDataRole

# Heading, tooltip, a widest text, the text of a cell, and what to sort it by.
COLUMNS: list[tuple[str, str, str, Callable[[GroupState], str], Callable[[GroupState], Any]]] = [
    ("Size", "Buildings in the group", "Size", lambda s: str(len(s.members) or 1), lambda s: len(s.members)),
    ("Shift", "How far it moves", "00.0 m", lambda s: f"{s.pose.shift_m:.1f} m", lambda s: s.pose.shift_m),
    (
        "Turn",
        "Counter-clockwise rotation",
        "-0.0°",
        lambda s: f"{round(s.pose.rotation_deg, 1) + 0.0:.1f}°",  # adding 0 drops the sign of -0
        lambda s: abs(s.pose.rotation_deg),
    ),
    (
        "Sure",
        "Confidence: the chance that it now lies within 2 m",
        "Sure",
        lambda s: "" if s.confidence is None else f"{s.confidence:.0%}",
        lambda s: s.doubt_rank,
    ),
    (
        "Flag",
        "Why it needs a look",
        "not in the raster",
        lambda s: tr(s.concern),
        lambda s: (not s.concern, s.concern),
    ),
    ("Status", "Your decision", "accepted___", lambda s: tr(s.status), lambda s: s.status),
]
CONFIDENCE_COLUMN, FLAG_COLUMN, STATUS_COLUMN = 3, 4, 5


def filters() -> dict[str, Filter]:
    def having(name: str, value: str) -> Filter:
        return lambda state: getattr(state, name) == value

    return {
        tr("All groups"): lambda _: True,
        tr("Flagged"): lambda state: bool(state.flag),
        tr("Changes of shape"): lambda state: bool(state.change),
        **{tr(status.value).capitalize(): having("status", status.value) for status in Status},
        **{tr(words).capitalize(): having("flag", flag.value) for flag, words in FLAG_WORDS.items() if words},
    }


class GroupModel(QAbstractTableModel):
    """Sorts and filters its own list of ids: a proxy model would call Python for every comparison."""

    def __init__(self) -> None:
        super().__init__()
        self.groups: Mapping[int, GroupState] = {}
        self.ids: list[int] = []
        self.filter: Filter = lambda _: True
        self._sorting = CONFIDENCE_COLUMN, False

    def arrange(self) -> None:
        """Rows stay put between calls, so that a decision never moves the table under the user."""
        key, groups = COLUMNS[self._sorting[0]][4], self.groups
        self.beginResetModel()
        shown = (group_id for group_id, state in groups.items() if self.filter(state))
        self.ids = sorted(shown, key=lambda group_id: key(groups[group_id]), reverse=self._sorting[1])
        self.endResetModel()

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = column, order == Qt.SortOrder.DescendingOrder

    def rowCount(self, parent: QModelIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.ids)

    def columnCount(self, _: QModelIndex | None = None) -> int:
        return len(COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role in (Role.DisplayRole, Role.ToolTipRole):
            return tr(COLUMNS[section][0] if role == Role.DisplayRole else COLUMNS[section][1])
        return None

    def data(self, index: QModelIndex, role: int = Role.DisplayRole) -> Any:
        if (state := self.groups.get(self.ids[index.row()])) is None:
            return None
        if role in (Role.DisplayRole, Role.ToolTipRole):
            return COLUMNS[index.column()][3](state)
        if role == Role.TextAlignmentRole and index.column() < FLAG_COLUMN:
            return int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        if role == Role.DecorationRole and index.column() == STATUS_COLUMN:
            return QColor(STATUS_COLOURS[Status(state.status)])
        return None


class GroupTable(QTableView):
    groupChosen = pyqtSignal()
    filterCleared = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.rows = GroupModel()
        self.setModel(self.rows)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setIconSize(QSize(8, 12))
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 4)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setSectionsClickable(True)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(CONFIDENCE_COLUMN, Qt.SortOrder.AscendingOrder)
        header.sortIndicatorChanged.connect(self._sort)
        # With every row selected, the header would ask the model about each one whenever it is painted.
        header.setSelectionModel(QItemSelectionModel(self.rows, self))
        header.setMinimumSectionSize(20)
        for column, (_, _, widest, _, _) in enumerate(COLUMNS):
            extra = 22 if column == CONFIDENCE_COLUMN else 10  # room for the sort arrow
            header.resizeSection(column, self.fontMetrics().horizontalAdvance(tr(widest)) + extra)
        self.setMinimumWidth(header.length() + self.verticalScrollBar().sizeHint().width())
        header.setSectionResizeMode(FLAG_COLUMN, QHeaderView.ResizeMode.Stretch)
        self.selectionModel().currentRowChanged.connect(self.groupChosen)

    @property
    def current_id(self) -> int | None:
        return self.rows.ids[self.currentIndex().row()] if self.currentIndex().isValid() else None

    def focusInEvent(self, _: object) -> None:
        """Qt would make the first row current, and so zoom away from the overview."""
        self.viewport().update()

    def selected_ids(self) -> list[int]:
        spans = self.selectionModel().selection()
        return list(dict.fromkeys(i for span in spans for i in self.rows.ids[span.top() : span.bottom() + 1]))

    def choose(self, group_id: int | None) -> None:
        if group_id in self.rows.ids:
            index = self.rows.index(self.rows.ids.index(group_id), 0)
            flags = QItemSelectionModel.SelectionFlag
            self.selectionModel().setCurrentIndex(index, flags.ClearAndSelect | flags.Rows)
            self.scrollTo(index)

    def next_pending(self) -> int | None:
        """The first after the current row, going round."""
        ids, after = self.rows.ids, self.currentIndex().row() + 1
        return next(
            (i for i in ids[after:] + ids[:after] if self.rows.groups[i].status == Status.PENDING), None
        )

    def rearrange(self) -> None:
        current = self.current_id
        self.rows.arrange()
        self.choose(current)
        if self.current_id is None:
            self.groupChosen.emit()

    def reveal(self, group_id: int) -> None:
        """Choose a group even if it is new, or the filter hides it."""
        if group_id not in self.rows.ids:
            if not self.rows.filter(self.rows.groups[group_id]):
                self.filterCleared.emit()
            self.rearrange()
        self.choose(group_id)

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        self.rows.sort(column, order)
        self.rearrange()
