"""Decisions on a run, their undoing, and what helps to make them."""
