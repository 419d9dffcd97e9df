"""QGIS layers as inputs."""
