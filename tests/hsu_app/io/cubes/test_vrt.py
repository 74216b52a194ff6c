"""What a VRT takes from itself and from its sources, and what it refuses."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core import limits
from hsu_app.core.errors import HsuError
from hsu_app.io.cubes.opening import open_cube
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, said
from tests.hsu_app.io.cubes.test_assembled import boxes, source, write_vrt
from tests.support import write_envi

VALUES = counting(4, 6, 3, dtype="<i2")
NM = {"wavelength": [450, 550, 650], "fwhm": [10, 20, 30], "wavelength_units": "nm"}


@pytest.fixture
def opened(tmp_path):
    """Opens a VRT of these bands, over a.img with these fields in its header."""

    def write_and_open(*bands, change=("", ""), **fields):
        write_envi(tmp_path / "a.img", VALUES, **fields)
        path = write_vrt(tmp_path / "x.vrt", bands, (4, 6))
        path.write_text(path.read_text().replace("EPSG:32633", "").replace(*change))
        return open_cube(path)

    return write_and_open


def test_a_silent_vrt_takes_all_from_its_sources(opened, tmp_path):
    fields = {"bbl": [1, 1, 0], "data_gain_values": [2, 3, 4], "data_offset_values": [5, 6, 7]}
    cube = opened(source("a.img", 3), source("a.img", 1), byte_order=None, **fields, **NM)
    assert_array_equal(cube.read(), VALUES[..., [2, 0]] * [4, 2] + [7, 5])
    assert_array_equal([cube.wavelengths, cube.fwhm], [[650, 450], [30, 10]])
    assert (cube.name, cube.storage, cube.bad_bands) == ("x", "VRT of 1 file", (0,))
    assert [file.name for file in cube.files] == ["x.vrt", "a.img", "a.hdr"]
    assert not any(cube.band_names)
    assert_warns(cube, "little-endian")


@pytest.mark.parametrize(
    ("band", "gain", "offset"),
    [
        ("<Offset>1</Offset>" + source("a.img"), 1, 1),
        (source("a.img", more="<ScaleRatio>3</ScaleRatio>"), 3, 0),
        (source("a.img", more="<ScaleOffset>5</ScaleOffset>"), 1, 5),
    ],
)
def test_any_scale_in_the_vrt_replaces_the_sources(opened, band, gain, offset):
    cube = opened(band, reflectance_scale_factor=10)
    assert_array_equal(cube.read(), gain * VALUES[..., :1] + offset)


def test_a_bands_nodata_holds_for_that_band_alone(opened):
    cube = opened("<NoDataValue>2</NoDataValue>" + source("a.img"), source("a.img"))
    assert_array_equal(cube.read()[0, :2], [[np.nan, 2], [5, 5]])


def test_files_of_one_band_name_the_bands_unless_the_vrt_does(opened, tmp_path):
    for name in ("r_450nm", "r_550nm"):
        write_envi(tmp_path / f"{name}.img", VALUES[..., :1])
    bands = [source("r_450nm.img"), source("r_550nm.img")]
    cube = opened(*bands)
    assert (cube.band_names, cube.wavelengths.tolist()) == (("r_450nm", "r_550nm"), [450, 550])
    assert cube.storage == "VRT of 2 files"
    assert_warns(cube, "names were taken for wavelengths")
    assert opened("<Description>blue</Description>" + bands[0], bands[1]).band_names[0] == "blue"


def test_a_crop_without_a_target_goes_to_the_corner(opened):
    crop = '<SourceFilename>a.img</SourceFilename><SrcRect xOff="2" yOff="1" xSize="3" ySize="2"/>'
    expected = np.full((4, 6), np.nan)
    expected[:2, :3] = VALUES[1:3, 2:5, 0]
    assert_array_equal(opened(f"<SimpleSource>{crop}</SimpleSource>").read()[..., 0], expected)


@pytest.mark.parametrize(
    ("size", "is_resampled"), [((4.4, 5.6), False), ((4.6, 6), True), ((4, 5.4), True)]
)
def test_boxes_that_differ_by_over_half_a_pixel_are_said_to_be_resampled(
    opened, size, is_resampled
):
    cube = opened(source("a.img", more=boxes((0, 0, 4, 6), (0, 0, *size))))
    assert_warns(cube, *["x.vrt resamples"] * is_resampled)


def test_a_mask_band_is_said_to_be_ignored(opened):
    assert_warns(opened(source("a.img"), change=("<SRS>", "<MaskBand/><SRS>")), "mask band of x")


def test_an_alpha_band_of_the_vrt_is_a_mask(opened, tmp_path):
    write_envi(tmp_path / "m.img", (VALUES[..., :1] > 8).astype("u1"))
    cube = opened(source("a.img"), "<ColorInterp>Alpha</ColorInterp>" + source("m.img"))
    assert cube.bad_bands == (1,)
    assert_array_equal(cube.outside, VALUES[..., 0] <= 8)


@pytest.mark.parametrize(("name", "is_doubted"), [("b.nc", True), ("b.h5", False)])
def test_netcdf_without_a_grid_may_be_upside_down(opened, tmp_path, name, is_doubted):
    with h5py.File(tmp_path / name, "w") as file:
        file["data"] = VALUES
    assert ("upside down" in said(opened(source(name)))) == is_doubted


def test_only_a_path_that_is_not_relative_to_the_vrt_may_be_to_the_working_folder(
    opened, tmp_path, monkeypatch
):
    monkeypatch.chdir(write_envi(tmp_path / "work/b.img", -VALUES).parent)
    assert opened(source("b.img"), change=('VRT="1"', 'VRT="0"')).read()[0, 0, 0] == -2
    assert opened(source("work\\b.img")).read()[0, 0, 0] == -2
    with pytest.raises(HsuError, match="missing"):
        opened(source("b.img"))


def test_sources_may_lie_four_files_deep_and_no_deeper(opened, tmp_path):
    for depth, inner in enumerate(["a.img", "0.vrt", "1.vrt", "2.vrt"]):
        write_vrt(tmp_path / f"{depth}.vrt", [source(inner)], (4, 6))
    assert_array_equal(opened(source("2.vrt")).read(), VALUES[..., :1])
    with pytest.raises(HsuError, match="more than 4 files deep"):
        opened(source("3.vrt"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VRTDataset", "Other", "x.vrt is not a virtual raster"),
        ("<VRTDataset", '<VRTDataset subClass="VRTWarpedDataset"', r"x.vrt .*\(VRTWarpedDataset\)"),
        ("</VRTDataset>", "<VRTRasterBand/></VRTDataset>", "x.vrt has no source"),
        ('rasterYSize="4"', 'rasterYSize="-4"', r"x.vrt is empty \(0 x 6 x 1\)"),
        ('rasterXSize="6"', 'rasterXSize="six"', "rasterXSize"),
        (">1</SourceBand>", ">0</SourceBand>", "x.vrt asks for band 0 of a"),
        (">1</SourceBand>", ">4</SourceBand>", "x.vrt asks for band 4 of a"),
        (">1</SourceBand>", ">one</SourceBand>", "SourceBand"),
        ("</SourceBand>", "</SourceBand><NODATA>none</NODATA>", "NODATA"),
        ('xSize="5"', 'xSize="0"', "impossible DstRect"),
        ('ySize="4"', 'ySize="1e13"', "impossible SrcRect"),
    ],
)
def test_a_faulty_vrt_is_refused_by_its_fault(opened, old, new, message):
    with pytest.raises(HsuError, match=message):
        opened(source("a.img", more=boxes((0, 0, 4, 6), (0, 0, 3, 5))), change=(old, new))


def test_the_limit_on_sources(opened, monkeypatch):
    monkeypatch.setattr(limits, "MAX_MEMBERS", 2)
    assert opened(source("a.img") * 2).bands == 1
    with pytest.raises(HsuError, match="limit of 2 sources"):
        opened(source("a.img") * 3)
