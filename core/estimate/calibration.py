"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "other_roof": {"constant": 1.41, "presence": -0.71, "agreement": -0.68},
    "apart_from_block": {"constant": -1.42, "contradiction": 1.26, "own_support": 0.39},
}
SCALE_WEIGHTS = {"pose": 0.8068, "area": 0.007, "careless_outline": 0.2185, "layer_scale": 0.3604}
