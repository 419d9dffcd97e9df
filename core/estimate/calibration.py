"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "chance": {"constant": -2.18, "layer_margin": -0.25},
    "other_roof": {"constant": 2.31, "presence": -0.85, "agreement": -0.9},
    "apart_from_block": {"constant": -1.5, "contradiction": 1.3, "own_support": 0.43},
}
SCALE_WEIGHTS = {"pose": 0.8351, "area": 0.0049, "careless_outline": 0.2146, "layer_scale": 0.3611}
