"""A widget for each declared setting, and their memory."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsSettings
from qgis.gui import QgsDoubleSpinBox, QgsSpinBox
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from ...core.data.settings import AUTOMATIC, DECLARED, Setting, Settings
from ...core.errors import AlignerError
from ..common import PLUGIN_ID, tr

DECIMALS = 1  # of a real number in its box: a tenth of a metre or a degree is fine enough


class SettingWidgets:
    def __init__(self, basic: QFormLayout, advanced: QFormLayout) -> None:
        self.by_name = {setting.name: _widget(setting, _remembered(setting)) for setting in DECLARED}
        for setting in DECLARED:
            # Qt wraps a tool tip only if it is rich text.
            self.by_name[setting.name].setToolTip(f"<p>{escape(tr(setting.help))}</p>")
            form = advanced if setting.advanced else basic
            label = "" if isinstance(setting.default, bool) else tr(setting.label)
            form.addRow(label, self.by_name[setting.name])

    def settings(self) -> Settings:
        return Settings(**{name: _value(widget) for name, widget in self.by_name.items()})

    def remember(self) -> None:
        """Only what the user has changed, so that a later release's defaults apply to the rest."""
        store = QgsSettings()
        for setting in DECLARED:
            value = _value(self.by_name[setting.name])
            if str(value) == setting.as_text(setting.dock_default):
                store.remove(f"{PLUGIN_ID}/{setting.name}")
            else:
                store.setValue(f"{PLUGIN_ID}/{setting.name}", str(value))


class NumberOrAutomatic(QgsDoubleSpinBox):
    """A spin box whose lowest value, just below the setting's range, stands for automatic."""

    def __init__(self, setting: Setting, value: float | str) -> None:
        super().__init__()
        self._usual = setting.default
        self.setDecimals(DECIMALS)
        self.setRange(setting.minimum - 10**-DECIMALS, setting.maximum)
        self.setSuffix(_suffix(setting))
        self.setClearValue(self.minimum(), tr("Automatic"))
        self.setValue(self.minimum() if value == AUTOMATIC else value)

    def chosen(self) -> float | str:
        return AUTOMATIC if self.value() == self.minimum() else self.value()

    def stepBy(self, steps: int) -> None:
        """A step up from automatic leads to the usual number, since the least one is of little use."""
        if steps > 0 and self.chosen() == AUTOMATIC:
            self.setValue(self._usual)
        else:
            super().stepBy(steps)

    def valueFromText(self, text: str) -> float:
        """The word that the help names may be typed too."""
        return self.minimum() if text.strip().lower().startswith(AUTOMATIC) else super().valueFromText(text)


def _remembered(setting: Setting) -> Any:
    text = QgsSettings().value(f"{PLUGIN_ID}/{setting.name}", setting.as_text(setting.dock_default))
    takes_text = setting.may_be_automatic or isinstance(setting.default, (tuple, bool))
    try:
        return setting.checked(text if takes_text else type(setting.default)(text))
    except (AlignerError, TypeError, ValueError):
        return setting.dock_default


def _widget(setting: Setting, value: Any) -> QWidget:
    if setting.choices:
        choices = QComboBox()
        choices.addItems(setting.choices)
        choices.setCurrentText(value)
        return choices
    if isinstance(setting.default, tuple):
        return QLineEdit(setting.as_text(value))
    if isinstance(value, bool):
        switch = QCheckBox(tr(setting.label))
        switch.setChecked(value)
        return switch
    if setting.may_be_automatic:
        return NumberOrAutomatic(setting, value)
    number = type(setting.default)
    spin = QgsSpinBox() if number is int else QgsDoubleSpinBox()
    if number is float:
        spin.setDecimals(DECIMALS)
    spin.setRange(number(setting.minimum), number(setting.maximum))
    spin.setSuffix(_suffix(setting))
    spin.setClearValue(setting.default)
    spin.setValue(value)
    return spin


def _suffix(setting: Setting) -> str:
    return " m" if setting.unit == "m" else setting.unit


def _value(widget: QWidget) -> Any:
    if isinstance(widget, NumberOrAutomatic):
        return widget.chosen()
    if isinstance(widget, QCheckBox):
        return widget.isChecked()
    if isinstance(widget, QComboBox):
        return widget.currentText()
    return widget.text() if isinstance(widget, QLineEdit) else widget.value()
