"""Three cameras that look down on four control points, in each format that gives them."""

import json

import numpy as np

from tests.helpers import SOUTH, WEST

CENTRES = np.array([(0.5, 0.25, 100.5), (20.5, 0.25, 100.5), (0.5, 20.25, 100.5)]) + np.array(
    [WEST, SOUTH, 0]
)
POINTS = np.array([(0, 0, 0.5), (15, 0, 0.5), (0, 15, 0.5), (15, 15, 20.5)]) + np.array([WEST, SOUTH, 0])
FOCAL_PX = 500


def pixel_of(point, centre):
    east, north, up = point - centre
    return 200 - FOCAL_PX * east / up, 150 + FOCAL_PX * north / up


def rows(form):
    return "".join(form.format(n=n, x=x, y=y, z=z) + "\n" for n, (x, y, z) in enumerate(CENTRES))


TABLE = "filename,x,y,z,omega,phi,kappa,width,height,focal_px\n" + rows(
    "{n}.jpg,{x},{y},{z},0,0,0,400,300,500"
)
METASHAPE = "# Cameras (3)\n# PhotoID, X, Y, Z, Omega, Phi, Kappa, r11\n" + rows(
    "{n}\t{x}\t{y}\t{z}\t0\t0\t0\t1"
)
PIX4D = "imageName X Y Z Omega Phi Kappa\n" + rows("{n}.jpg {x} {y} {z} 0 0 0")
CONTROL = "EPSG:32631\n" + "".join(
    "{} {} {} {:.3f} {:.3f} {}.jpg\n".format(*point, *np.subtract(pixel_of(point, centre), 0.5), n)
    for point in POINTS
    for n, centre in enumerate(CENTRES)
)


def write(folder):
    (folder / "table.csv").write_text(TABLE)
    (folder / "metashape.txt").write_text(METASHAPE)
    (folder / "gcp_list.txt").write_text(CONTROL)
    (folder / "cameras.txt").write_text("1 PINHOLE 400 300 500 500 200 150\n")
    (folder / "images.txt").write_text(rows("{n} 0 1 0 0 -{x} {y} {z} 1 {n}.jpg\n"))
    lens = {"projection_type": "perspective", "width": 400, "height": 300, "focal": 1.25, "k1": 0.0}
    shot = {"camera": "c", "rotation": [np.pi, 0, 0], "translation": [0, 0, 100]}
    place = {"longitude": 3.0, "latitude": 55.0, "altitude": 0}
    part = {"cameras": {"c": lens}, "shots": {"0.jpg": shot}, "reference_lla": place}
    (folder / "reconstruction.json").write_text(json.dumps([part]))
