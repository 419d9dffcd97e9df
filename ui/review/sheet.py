"""Sheets of small pictures, drawn at random from some groups, in which one clicks the wrong ones."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import QDialog, QGridLayout, QPushButton, QVBoxLayout, QWidget

from ...core.data.result import Status
from ...core.review.review import Review
from ...core.review.run_rasters import RunRasters
from ...core.review.spot_check import ENOUGH, SHEET_SIZE, SpotCheck, most_wrong
from ...core.wording import counted, figure
from ..common import tr
from ..numbers import percent
from ..widgets import plain_label, row
from .background import Background
from .commands import BACKDROP_KEY, HOLD_KEY
from .keys import key_name
from .sheet_kinds import SheetKind, sheet_kinds
from .tile import Tile, View, view_of

COLUMNS = 5
ROWS = SHEET_SIZE // COLUMNS
LARGEST_TILE = QSize(340, 270)
AROUND_TILES = QSize(90, 200)  # for the text, the buttons and the window's frame


class Sheet(QDialog):
    """Of things of one kind. Each sheet is saved as one decision when it is left by anything but Cancel."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        review: Review,
        rasters: RunRasters,
        group_ids: Sequence[int],
        of_photo: bool,
    ) -> None:
        super().__init__(parent)
        self._kind = kind = sheet_kinds()[review.groups[group_ids[0]].change]
        self.setWindowTitle(f"{title}: {kind.title}")
        self._review = review
        self._rasters = rasters
        self._of_photo = of_photo
        self.check = SpotCheck(group_ids, np.random.default_rng())
        self._background = Background()
        self._rest_accepted = 0
        self.shown: Sequence[int] = ()

        room = parent.screen().availableSize() - AROUND_TILES
        size = QSize(room.width() // COLUMNS, room.height() // ROWS).boundedTo(LARGEST_TILE)
        self.tiles = [Tile(size, kind.mark) for _ in group_ids[:SHEET_SIZE]]
        grid = QGridLayout()
        grid.setSpacing(4)
        for at, tile in enumerate(self.tiles):
            grid.addWidget(tile, *divmod(at, COLUMNS))
            tile.toggled.connect(self._refresh)
        self.hint = hint = plain_label(f"{kind.question} {tr('Hold H to hide the lines.')}")
        if rasters.rasters.dsm and rasters.rasters.ortho:
            hint.setText(hint.text() + " " + tr("V changes the backdrop."))
        self.statement = plain_label("")
        self.next_button = QPushButton(tr("Next sheet"))
        self.rest_button = QPushButton()
        self.finish_button = QPushButton(tr("Finish"))
        self.finish_button.setToolTip(tr("Save this sheet, and leave the unseen as they are"))
        cancel_button = QPushButton(tr("Cancel"))
        cancel_button.setToolTip(tr("Leave without saving this sheet"))
        layout = QVBoxLayout(self)
        layout.addWidget(hint)
        layout.addLayout(grid, 1)
        buttons = (self.next_button, self.rest_button, self.finish_button, cancel_button)
        layout.addLayout(row(self.statement, *buttons, stretch=0))
        layout.addStrut(COLUMNS * size.width())

        self.next_button.clicked.connect(self._next)
        self.rest_button.clicked.connect(lambda: self._finish(accepts_rest=True))
        self.finish_button.clicked.connect(lambda: self._finish(accepts_rest=False))
        cancel_button.clicked.connect(self.reject)
        self.finished.connect(self._background.shut_down)
        self._background.failed.connect(self.statement.setText)
        self._show_sheet()

    def conclusion(self) -> str:
        check = self.check
        found = _statement(self._kind, check.seen, check.wrong, len(check.unseen))
        rest = tr("Accepted {} unseen.").format(figure(self._rest_accepted)) if self._rest_accepted else ""
        advice = tr("To correct the wrong ones, choose the filter “Rejected”.") if check.wrong else ""
        return " ".join(filter(None, [found, rest, advice]))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.isAutoRepeat():  # a held Enter must not accept sheet after sheet
            return
        self._hide_lines(event, True)
        if key_name(event) == BACKDROP_KEY:
            self._of_photo = not self._of_photo
            self._read_tiles()
        super().keyPressEvent(event)

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        self._hide_lines(event, False)

    def _hide_lines(self, event: QKeyEvent, is_hidden: bool) -> None:
        if key_name(event) == HOLD_KEY and not event.isAutoRepeat():
            for tile in self.tiles:
                tile.is_bare = is_hidden
                tile.update()

    @property
    def _marked(self) -> list[int]:
        return [group_id for group_id, tile in zip(self.shown, self.tiles) if tile.isChecked()]

    @property
    def _pending_rest(self) -> list[int]:
        rest = self.check.unseen[len(self.shown) :] if self._kind.allows_unseen else []
        return [each for each in rest if self._review.groups[each].is_pending]

    def _show_sheet(self) -> None:
        self.shown = self.check.unseen[: len(self.tiles)]
        for at, tile in enumerate(self.tiles):
            tile.clear()
            tile.setVisible(at < len(self.shown))
        for group_id, tile in zip(self.shown, self.tiles):
            tile.setChecked(self._review.groups[group_id].status == Status.REJECTED)
        self._read_tiles()

    def _read_tiles(self) -> None:
        for group_id, tile in zip(self.shown, self.tiles):
            size_px = np.array([tile.width(), tile.height()])
            work = partial(view_of, self._review, group_id, self._rasters, self._of_photo, size_px)
            self._background.ask(group_id, work, partial(self._show_tile, tile))
        self._refresh()

    def _show_tile(self, tile: Tile, view: View) -> None:
        tile.show_view(view)
        self._refresh()

    def _refresh(self) -> None:
        """Nothing can be accepted before its picture is there."""
        seen = self.check.seen + len(self.shown)
        wrong = self.check.wrong + len(self._marked)
        unseen = len(self.check.unseen) - len(self.shown)
        rest = len(self._pending_rest)
        is_ready = all(tile.is_ready for tile in self.tiles[: len(self.shown)])
        self.statement.setText(
            _statement(self._kind, seen, wrong, unseen) if is_ready else tr("Reading the raster…")
        )
        self.rest_button.setText(tr("Accept the other {} too").format(figure(rest)))
        self.next_button.setVisible(unseen > 0)
        self.rest_button.setVisible(rest > 0)
        for button in (self.next_button, self.rest_button, self.finish_button):
            button.setEnabled(is_ready)
        is_enough = seen >= ENOUGH and not wrong and rest > 0
        usual = self.rest_button if is_enough else self.next_button if unseen else self.finish_button
        usual.setDefault(True)
        usual.setFocus()

    def _save(self, also_right: Sequence[int] = ()) -> None:
        wrong = self._marked
        self._review.judge([*(each for each in self.shown if each not in wrong), *also_right], wrong)
        self.check.record(len(self.shown), len(wrong))

    def _next(self) -> None:
        self._save()
        self._show_sheet()

    def _finish(self, accepts_rest: bool) -> None:
        rest = self._pending_rest if accepts_rest else []
        self._rest_accepted = len(rest)
        self._save(rest)
        self.accept()


def _statement(kind: SheetKind, seen: int, wrong: int, unseen: int) -> str:
    found = tr("Wrong: {} of {} seen.").format(figure(wrong), counted(seen, kind.noun))
    if not (unseen and kind.allows_unseen):
        return found
    most = most_wrong(seen, wrong, unseen)
    bound = tr("With 95% certainty, at most {} of the other {} may be wrong ({}).")
    share = percent(math.ceil(100 * most / unseen) / 100)
    return f"{found} {bound.format(figure(most), figure(unseen), share)}"
