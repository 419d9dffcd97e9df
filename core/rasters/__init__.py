"""Rasters as windows in ground metres, and the scene that they make with the footprints."""
