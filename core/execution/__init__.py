"""Running jobs on threads or a Dask cluster, with checkpoints. Start reading at `runner.py`."""
