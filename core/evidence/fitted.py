"""Weights of the cues, in log odds per side. Written by `make fit`."""

HEIGHT_SUPPORT = {"fall": 5.77, "raised_inside": 2.23, "raised_outside": -2.02, "curved_inside": -2.21}
HEIGHT_PROFILE = {"edge": 5.5, "raised_inside": 4.42, "raised_outside": -2.33}
PHOTO_SUPPORT = {"edge": 10.02, "echo": -2.63, "texture": -2.25, "light_outside": -1.07}
PHOTO_PROFILE = {"edge": 9.27, "echo": -2.58}
