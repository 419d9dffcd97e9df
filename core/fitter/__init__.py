"""The fitter: a small network that takes a footprint and a raster, and marks the roof that it means."""
