"""How much each reason for doubt adds to the squared scale of a building's error. Written by `make fit`."""

DOUBT_WEIGHTS = {"pose": 0.414, "edges": 0.336, "size": 0.013, "unseen_walls": 1.813}
