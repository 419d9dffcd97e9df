"""A simulated town, for a first try and for tests."""
