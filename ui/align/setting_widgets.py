"""A widget for each declared setting, and their memory."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsSettings
from qgis.gui import QgsDoubleSpinBox, QgsSpinBox
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from ...core.data.settings import DECLARED, Setting, Settings
from ...core.errors import AlignerError
from ..common import PLUGIN_ID, tr


class SettingWidgets:
    def __init__(self, basic: QFormLayout, advanced: QFormLayout) -> None:
        self.by_name = {setting.name: _widget(setting, _remembered(setting)) for setting in DECLARED}
        for setting in DECLARED:
            self.by_name[setting.name].setToolTip(tr(setting.help))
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
            if str(value) == setting.as_text(setting.default):
                store.remove(f"{PLUGIN_ID}/{setting.name}")
            else:
                store.setValue(f"{PLUGIN_ID}/{setting.name}", str(value))


def _remembered(setting: Setting) -> Any:
    text = QgsSettings().value(f"{PLUGIN_ID}/{setting.name}", setting.as_text(setting.default))
    try:
        return setting.checked(
            text if isinstance(setting.default, (tuple, bool)) else type(setting.default)(text)
        )
    except (AlignerError, TypeError, ValueError):
        return setting.default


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
    number = type(setting.default)
    spin = QgsSpinBox() if number is int else QgsDoubleSpinBox()
    if number is float:
        spin.setDecimals(1)
    spin.setRange(number(setting.minimum), number(setting.maximum))
    spin.setSuffix(" m" if setting.unit == "m" else setting.unit)
    spin.setClearValue(setting.default)
    spin.setValue(value)
    return spin


def _value(widget: QWidget) -> Any:
    if isinstance(widget, QCheckBox):
        return widget.isChecked()
    if isinstance(widget, QComboBox):
        return widget.currentText()
    return widget.text() if isinstance(widget, QLineEdit) else widget.value()
