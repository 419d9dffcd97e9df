import json

import numpy as np
import pytest
from PIL import Image
from pyproj import CRS, Transformer
from scipy import ndimage

from footprint_aligner.core.data.frame import Frame, Projection
from footprint_aligner.core.io.raster import RasterFile
from footprint_aligner.core.oblique.camera import Lens
from footprint_aligner.core.oblique.camera_files import read_cameras
from tests.helpers import shared


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("source", ["", "opensfm/reconstruction.json", "odm_xyz_opk.csv"])
def test_real_cameras_project_as_orthority_does(source):
    orthority, project = pytest.importorskip("orthority"), shared("scenes/tuniu")
    reconstruction = project / "opensfm/reconstruction.json"
    theirs, cameras = (
        orthority.FrameCameras(reconstruction, reconstruction),
        read_cameras(project / source).cameras,
    )
    assert len(cameras) == 4
    for camera in cameras:
        reference, rng = theirs.get(camera.name), np.random.default_rng(0)
        points = reference.pixel_to_world_z(
            rng.uniform(0, (1367, 911), (500, 2)).T, rng.uniform(60, 110, 500)
        )
        ours = camera.project(points.T) - 0.5  # orthority counts from the first pixel's centre
        assert np.hypot(*(ours - reference.world_to_pixel(points).T).T).max() < 0.05


def test_a_roof_from_the_dsm_lands_on_the_same_roof_in_two_real_photos():
    project = shared("scenes/tuniu")
    with RasterFile(project / "odm_dem/dsm.tif") as dsm:
        heights, info = dsm.read(0, 0, dsm.info.width, dsm.info.height), dsm.info
    column, row = info.to_pixels(np.array([(292745.0, 2731084.0)]))[0].astype(int)  # on a block of flats
    patches = ndimage.label(np.abs(heights - heights[row, column]) < 2)[0]
    roof = ndimage.binary_erosion(patches == patches[row, column])
    points = np.column_stack([info.to_crs(np.argwhere(roof)[:, ::-1] + 0.5), heights[roof]])
    cameras = {each.name: each for each in read_cameras(project).cameras}

    def likeness(lift_m):
        greys = []
        for name in ("100_0005_0018", "100_0005_0142"):
            with Image.open(project / f"images/{name}.tif") as photo:
                grey = ndimage.gaussian_filter(np.asarray(photo.convert("L"), float), 2)
            pixels = cameras[name].project(points + np.array([0, 0, lift_m]))
            greys.append(ndimage.map_coordinates(grey, pixels.T[::-1] - 0.5, order=1, cval=np.nan))
        return np.corrcoef(np.array(greys)[:, np.isfinite(greys).all(axis=0)])[0, 1]

    assert likeness(0) > 0.6 > 0.4 > max(likeness(-3), likeness(3))


@pytest.mark.parametrize("is_fisheye", [False, True])
def test_rays_undo_the_lens(is_fisheye):
    lens = Lens(1000, 800, (700, 690), (510, 390), (-0.2, 0.05), (0.002, -0.001), is_fisheye=is_fisheye)
    pixels = np.random.default_rng(0).uniform(100, 700, (50, 2))
    assert lens.pixels(lens.rays(pixels)) == pytest.approx(pixels, abs=0.01)


def test_strong_distortion_does_not_fold_far_points_into_the_image():
    lens = Lens(1000, 800, (700, 700), (500, 400), (-0.3,))
    near, folded, behind = lens.pixels(np.array([(0.5, 0, 1), (1.8, 0, 1), (0, 0, -1.0)]))
    assert near == pytest.approx((500 + 350 * (1 - 0.3 * 0.25), 400))
    assert np.isnan([folded, behind]).all()


def test_a_fisheye_is_linear_in_the_angle():
    lens = Lens(1000, 1000, (300, 300), (500, 500), is_fisheye=True)
    assert lens.pixels(np.array([(0, np.tan(1.2), 1)]))[0] == pytest.approx((500, 860))


def test_a_table_with_its_own_lens_looks_down_with_north_up(tmp_path):
    (tmp_path / "poses.csv").write_text(
        "Image,X,Y,Z,Omega,Phi,Kappa,width,height,focal_px\na b.jpg,10,20,100,0,0,0,400,300,500"
    )
    (camera,) = read_cameras(tmp_path / "poses.csv").cameras
    assert (camera.name, *camera.project(np.array([(12, 24, 0)]))[0]) == ("a b.jpg", 210, 130)


def test_plain_opensfm_is_turned_from_true_north_to_the_grid(tmp_path):
    lens = {"projection_type": "perspective", "width": 400, "height": 300, "focal": 1}
    shot = {"camera": "c", "rotation": [np.pi, 0, 0], "translation": [0, 0, 100]}
    place = {"longitude": 5.9, "latitude": 60.0, "altitude": 0}
    (tmp_path / "reconstruction.json").write_text(
        json.dumps([{"cameras": {"c": lens}, "shots": {"a": shot}, "reference_lla": place}])
    )
    block, utm = read_cameras(tmp_path), CRS.from_epsg(32631)
    camera = block.cameras[0].in_frame(Projection(block.crs_wkt, Frame(utm.to_wkt(), 1)), 1)
    due_north = Transformer.from_crs(4326, utm, always_xy=True).transform(5.9, 60.0002)
    assert camera.project(np.array([(*due_north, 0)]))[0] == pytest.approx((200, 150 - 4 * 22.28), abs=0.1)
