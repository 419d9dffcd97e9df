"""Accuracy and speed, measured on real scenes. See docs/benchmarks.md."""
