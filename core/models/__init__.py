"""3D building models. Start reading at `pipeline.py`."""
