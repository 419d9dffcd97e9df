"""Learning what a scene's buildings look like from its own footprints."""
