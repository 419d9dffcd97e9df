"""Our own method. Start reading at `placement.py`."""
