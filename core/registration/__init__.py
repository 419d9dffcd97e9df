"""Grouping, searching and judging. Start reading at `pipeline.py`."""
