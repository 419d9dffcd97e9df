"""Writers that take models one at a time."""
