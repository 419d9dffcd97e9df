"""Raw OpenStreetMap files."""
