"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "chance": {"constant": -1.5, "layer_margin": -0.6, "block_support": 0.5},
    "other_roof": {"constant": 0.0, "rival_peaks": 1.1, "presence": -0.2, "from_neighbours": 0.3},
    "apart_from_block": {"constant": -2.0, "contradiction": 1.1, "own_support": 0.5},
}
SCALE_WEIGHTS = {"pose": 0.9, "area": 0.003, "careless_outline": 0.15, "layer_scale": 0.33}
