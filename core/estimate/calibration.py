"""The weights of the model of a building's error, which is in confidence.py. Written by `make fit`."""

HAZARD_WEIGHTS = {
    "chance": {"constant": 0.46, "layer_margin": -2.21, "block_support": -2.33},
    "other_roof": {"constant": 0.37, "rival_peaks": 0.68, "presence": -0.27, "from_neighbours": 0.27},
    "apart_from_block": {"constant": -1.74, "contradiction": 1.2, "own_support": 0.42},
}
SCALE_WEIGHTS = {"pose": 0.8267, "area": 0.0058, "careless_outline": 0.1865, "layer_scale": 0.3425}
