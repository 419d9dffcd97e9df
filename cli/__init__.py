"""The `footprint-aligner` command: argument parsing and printing only."""
