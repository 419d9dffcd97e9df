"""How much each reason for doubt adds to the squared scale of a building's error. Written by `make fit`."""

DOUBT_WEIGHTS = {"pose": 1.0, "edges": 0.1, "size": 0.1, "unseen_walls": 0.3}
