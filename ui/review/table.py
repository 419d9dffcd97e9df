"""The table of groups."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from itertools import chain, groupby

from qgis.PyQt.QtCore import QItemSelection, QItemSelectionModel, QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from ...core.run.state import GroupState, Standing
from ..common import tr
from .rows import COLUMNS, CONFIDENCE_COLUMN, FLAG_COLUMN, NUMBER_COLUMN, GroupRows

Selecting = QItemSelectionModel.SelectionFlag


class GroupTable(QTableView):
    selected = pyqtSignal()
    filterCleared = pyqtSignal()
    ranOut = pyqtSignal()  # of pending rows to go on to

    def __init__(self) -> None:
        super().__init__()
        self.rows = GroupRows()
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
        for position, column in enumerate(COLUMNS):
            self._make_room(position, tr(column.widest))
        self.setMinimumWidth(header.length() + self.verticalScrollBar().sizeHint().width())
        header.setSectionResizeMode(FLAG_COLUMN, QHeaderView.ResizeMode.Stretch)
        self.selectionModel().selectionChanged.connect(self.selected)

    def sizeHint(self) -> QSize:
        """It takes what the rest of the panel leaves."""
        return QSize(self.minimumWidth(), self.minimumSizeHint().height())

    def focusInEvent(self, _: object) -> None:
        """Qt would make the first row current, and so zoom away from the overview."""
        self.viewport().update()

    def keyboardSearch(self, _: str) -> None:
        """A key that is none of ours must not jump to another group."""

    def list_groups(self, groups: Mapping[int, GroupState]) -> None:
        self.select([])
        self.rows.groups = groups
        self.rows.skipped.clear()
        self.rows.arrange()
        digits = len(str(max(groups, default=0)))
        self._make_room(NUMBER_COLUMN, COLUMNS[NUMBER_COLUMN].widest.zfill(digits))

    def selected_ids(self) -> list[int]:
        spans = self.selectionModel().selection()
        return list(dict.fromkeys(i for span in spans for i in self.rows.ids[span.top() : span.bottom() + 1]))

    def select(self, group_ids: Collection[int]) -> None:
        """Even groups that are new, or that the filter hides."""
        wanted = set(group_ids)
        if not wanted.issubset(self.rows.ids):
            if not all(self.rows.filter(self.rows.groups[each]) for each in wanted):
                self.filterCleared.emit()
            self.rearrange()
        self._select_rows([row for row, group_id in enumerate(self.rows.ids) if group_id in wanted])

    def step(self, rows: int) -> None:
        """Down or up. With nothing chosen, to the first that is pending."""
        if not self.selectionModel().hasSelection() and (row := self._next_pending(0)) is not None:
            self._select_rows([row])
        elif self.rows.ids:
            self._select_rows([min(max(self.currentIndex().row() + rows, 0), len(self.rows.ids) - 1)])

    def choose_next(self) -> None:
        """The next pending row, going round and past the skipped. In a list of decided groups, the next."""
        below = self.currentIndex().row() + 1
        is_revising = not self.rows.had_pending and below < len(self.rows.ids)
        row = below if is_revising else self._next_pending(below)
        self._select_rows([] if row is None else [row])
        if row is None:
            self.ranOut.emit()

    def upcoming(self) -> GroupState | None:
        """The group that a decision would go on to."""
        row = self._next_pending(self.currentIndex().row() + 1)
        return None if row is None else self.rows.groups[self.rows.ids[row]]

    def rearrange(self) -> None:
        """Whatever is still listed stays selected."""
        chosen = set(self.selected_ids())
        self.blockSignals(True)
        self.rows.arrange()
        self._select_rows([row for row, group_id in enumerate(self.rows.ids) if group_id in chosen])
        self.blockSignals(False)
        if chosen != set(self.selected_ids()):
            self.selected.emit()

    def _make_room(self, column: int, text: str) -> None:
        extra = 19 if column == CONFIDENCE_COLUMN else 7  # room for the sort arrow
        self.setColumnWidth(column, self.fontMetrics().horizontalAdvance(text) + extra)

    def _next_pending(self, start: int) -> int | None:
        """Groups off the raster are visited only if nothing else is listed."""
        ids = self.rows.ids
        groups = self.rows.groups
        has_others = any(groups[each].standing is not Standing.OFF_RASTER for each in ids)
        for row in chain(range(start, len(ids)), range(start)):
            state = groups[ids[row]]
            is_passed_over = has_others and state.standing is Standing.OFF_RASTER
            if state.is_pending and not is_passed_over and ids[row] not in self.rows.skipped:
                return row
        return None

    def _select_rows(self, rows: list[int]) -> None:
        selection = QItemSelection()
        for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
            span = [row for _, row in run]
            selection.select(self.rows.index(span[0], 0), self.rows.index(span[-1], len(COLUMNS) - 1))
        current = self.rows.index(rows[0] if rows else -1, 0)
        self.selectionModel().setCurrentIndex(current, Selecting.NoUpdate)
        self.selectionModel().select(selection, Selecting.ClearAndSelect)
        self.scrollTo(current)

    def _sort(self, column: int, order: Qt.SortOrder) -> None:
        self.rows.sort(column, order)
        self.rearrange()
