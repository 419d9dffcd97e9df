"""Our own method. Start reading at `method.py`."""
