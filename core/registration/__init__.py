"""The methods, and what they share. Start reading at `pipeline.py`."""
