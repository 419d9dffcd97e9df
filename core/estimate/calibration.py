"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "other_roof": {"constant": 1.54, "presence": -0.76, "agreement": -0.63},
    "apart_from_block": {"constant": -1.9, "contradiction": 1.29, "own_support": 0.48},
}
SCALE_WEIGHTS = {"pose": 0.8519, "area": 0.0069, "careless_outline": 0.2177, "layer_scale": 0.3737}
