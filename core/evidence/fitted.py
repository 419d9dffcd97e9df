"""Weights of the cues, in log odds per side. Written by `make fit`."""

HEIGHT_SUPPORT = {"fall": 5.43, "raised_inside": 1.9, "raised_outside": -1.84, "curved_inside": -1.97}
HEIGHT_PROFILE = {"edge": 5.42, "raised_inside": 4.09, "raised_outside": -2.17}
PHOTO_SUPPORT = {"edge": 12.05, "echo": -0.86, "texture": -2.62, "light_outside": -1.33}
PHOTO_PROFILE = {"edge": 12.27, "echo": -3.67}
