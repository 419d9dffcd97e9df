"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "other_roof": {"constant": 1.28, "presence": -0.62, "agreement": -0.79},
    "apart_from_block": {"constant": -2.13, "contradiction": 1.57, "own_support": 0.63},
}
SCALE_WEIGHTS = {"pose": 0.3848, "area": 0.014, "careless_outline": 0.0479, "layer_scale": 0.4345}
FIT_WEIGHTS = {
    "constant": 1.657,
    "log_thinness": -0.178,
    "carelessness": -0.862,
    "own_support": 0.044,
    "is_marked": -0.94,
    "agreement": 0.426,
    "log_uncertainty": -0.237,
}
