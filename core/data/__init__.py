"""The values that everything passes: tables, frames, raster windows, poses and results."""
