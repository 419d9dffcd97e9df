"""Detecting buildings and mending outlines. Start reading at `pipeline.py`."""
