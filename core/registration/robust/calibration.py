"""How much each reason for doubt adds to the squared scale of a building's error. Written by `make fit`."""

DOUBT_WEIGHTS = {"pose": 0.443, "edges": 0.33, "size": 0.014, "unseen_walls": 0.001}
