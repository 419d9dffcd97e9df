"""The run file: its layout, writing, reading and older versions. Start reading at `layout.py`."""
