"""Carrying a run's correction to other layers, or undoing it in a raster. Start reading at `pipeline.py`."""
