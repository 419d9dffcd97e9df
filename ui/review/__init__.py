"""The review panel and its map tool."""
