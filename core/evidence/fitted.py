"""Weights of the cues, in log odds per side. Written by `make fit`."""

HEIGHT_SUPPORT = {"fall": 5.43, "raised_inside": 1.91, "raised_outside": -1.84, "curved_inside": -1.97}
HEIGHT_PROFILE = {"edge": 5.42, "raised_inside": 4.09, "raised_outside": -2.17}
PHOTO_SUPPORT = {"edge": 9.34, "echo": -2.11, "texture": -2.16, "light_outside": -1.12}
PHOTO_PROFILE = {"edge": 8.77, "echo": -2.47}
