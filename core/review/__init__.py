"""Decisions on a run, their undoing, and what is exported from them."""
