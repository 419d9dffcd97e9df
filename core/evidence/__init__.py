"""Answers to "how well does this outline fit here?"."""
