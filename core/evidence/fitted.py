"""Weights of the cues, in log odds per side. Written by `make fit`."""

HEIGHT_SUPPORT = {"fall": 5.7, "raised_inside": 2.04, "raised_outside": -1.89, "curved_inside": -2.09}
HEIGHT_PROFILE = {"edge": 5.56, "raised_inside": 4.29, "raised_outside": -2.28}
PHOTO_SUPPORT = {"edge": 9.7, "echo": -2.12, "texture": -2.23, "light_outside": -1.16}
PHOTO_PROFILE = {"edge": 9.11, "echo": -2.56}
