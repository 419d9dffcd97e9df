"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "other_roof": {"constant": 1.33, "presence": -0.63, "agreement": -0.71},
    "apart_from_block": {"constant": -1.53, "contradiction": 1.21, "own_support": 0.38},
}
SCALE_WEIGHTS = {"pose": 0.8094, "area": 0.007, "careless_outline": 0.2109, "layer_scale": 0.3548}
