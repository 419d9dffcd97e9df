"""What the jobs offer, and their defaults. The command and QGIS read it as they start, so it is light."""

DEFAULT_SERVER = "https://overpass-api.de/api/interpreter"
METRES_PER_UNIT = {"metre": 1.0, "foot": 0.3048, "decimetre": 0.1, "centimetre": 0.01}

LODS = ("1", "2", "dsm")
DEFAULT_LOD = "2"
LOD_HELP = "1 is a prism, 2 has a fitted roof, and dsm is the surface model itself, closed and textured."
ROOF_METHODS = ("auto", "library", "ridges", "planes")
ROOFS_HELP = (
    "library is Gui and Qin's, and ridges is Arefi and Reinartz's. planes finds any planes, in lidar. "
    "auto takes the simplest that fits."
)

OUTLINE_METHODS = ("auto", "orientations", "mbr", "cmbr", "ransac")
OUTLINES_HELP = (
    "orientations is Gui and Qin's; mbr, cmbr and ransac are Arefi and Reinartz's. "
    "auto is a rectangle where one fits, and else RANSAC lines turned to the main orientations."
)
MIN_AREA_M2 = 25.0  # of a detected building
TRAINING_STEPS = 600  # each on one batch of patches

DEFAULT_CLASSES = "facade=1,roof=2,ground=3,vegetation=4"
CLASSES_HELP = "The values or #rrggbb colours of each class, several joined by +. Any other value is ignored."
