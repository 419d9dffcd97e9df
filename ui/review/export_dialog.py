"""Choosing where and what to export."""

from __future__ import annotations

from pathlib import Path

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QWidget

from ...core.formats import (
    EXPORT_FORMATS,
    file_filter,
)
from ...core.review.review import Review
from ..common import tr
from .dialogs import AlsoConfident, FormDialog


class ExportDialog(FormDialog):
    def __init__(self, parent: QWidget, review: Review, suggestion: Path, from_osm: bool) -> None:
        self.format = QComboBox()
        self.file = QgsFileWidget()
        self.also = AlsoConfident(review)
        self.only_moved = QCheckBox(tr("Write only the moved buildings"))
        self.remove_offset = QCheckBox(tr("Leave out the offset that all share: the raster is what is off"))
        rows = [(tr("Format"), self.format), (tr("File"), self.file)]
        rows += [("", each) for each in (self.also, self.only_moved, self.remove_offset)]
        super().__init__(parent, tr("Export"), rows, self.also.what_moves())
        self.also.changed.connect(lambda: self.say(self.also.what_moves()))
        for suffix, name in EXPORT_FORMATS.items():
            if from_osm or suffix != ".osm":
                self.format.addItem(f"{tr(name)} ({suffix})", suffix)
        self.file.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.file.setFilter(file_filter(EXPORT_FORMATS))
        self.file.setConfirmOverwrite(False)  # asked afterwards, for a typed name too
        self.file.setFilePath(str(suggestion))
        self.format.activated.connect(self._follow_format)
        self.file.fileChanged.connect(self._follow_file)

    @property
    def path(self) -> Path:
        path = Path(self.file.filePath().strip()).expanduser()
        if path.suffix.lower() in EXPORT_FORMATS:
            return path
        return path.with_name(path.name + self.format.currentData())

    def _follow_format(self) -> None:
        if self.ok.isEnabled():
            self.file.setFilePath(str(self.path.with_suffix(self.format.currentData())))

    def _follow_file(self, text: str) -> None:
        typed = Path(text.strip())
        self.ok.setEnabled(bool(typed.name) and (typed.is_absolute() or text.startswith("~/")))
        if (position := self.format.findData(typed.suffix.lower())) >= 0:
            self.format.setCurrentIndex(position)
