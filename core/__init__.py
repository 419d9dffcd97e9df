"""The library behind the plugin and the command. Nothing here imports Qt or QGIS."""

VERSION = "0.3.0"
