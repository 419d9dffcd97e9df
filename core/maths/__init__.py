"""Geometry and general algorithms, which know nothing of files or runs."""
