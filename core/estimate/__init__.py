"""The robust method as an array library. docs/methods.md explains its model, and `method.py` has its steps.

Other packages use only the names below.
"""

from .blocks import Blocks
from .edges import best_pose_near, edge_scatter_m
from .layer import Layer, estimate_layer, layer_sample
from .method import Estimate, estimate

__all__ = [
    "Blocks",
    "Estimate",
    "Layer",
    "best_pose_near",
    "edge_scatter_m",
    "estimate",
    "estimate_layer",
    "layer_sample",
]
