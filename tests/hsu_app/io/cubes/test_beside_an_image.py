"""Alpha bands, pages, and the files that lie beside a TIFF or an ENVI cube."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from rasterio.control import GroundControlPoint

from hsu_app.core.errors import HsuError
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes import envi, geotiff
from hsu_app.io.cubes.cube_format import CubeFile
from hsu_app.io.cubes.opening import open_cube
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, cube_of
from tests.products import GRID
from tests.support import UTM, write_envi, write_tiff

VALUES = counting(2, 5, 3, dtype="<i2")
PLACE = "<GeoTransform>100, 2, 0, 900, 0, -3</GeoTransform>"


def as_format_1(cube_format, path):
    return cube_format.open(CubeFile(path, path, Recipe(), open_cube, is_legacy_reading=True))


def write_sidecar(image, text="", band=""):
    bands = "".join(
        f'<PAMRasterBand band="{k}">{band.format(k)}</PAMRasterBand>' for k in (1, 2, 3)
    )
    Path(f"{image}.aux.xml").write_text(f"<PAMDataset>{text}{bands}</PAMDataset>")


def tags(**items):
    text = "".join(f'<MDI key="{key}">{value}</MDI>' for key, value in items.items())
    return f"<Metadata>{text}</Metadata>"


def test_alpha_is_a_mask_while_no_more_than_half_of_what_shows_is_translucent():
    alpha = np.array([[0, 0, 1, 9, 255, 255]])
    cube = cube_of(np.dstack([alpha + 1, alpha]), outside=alpha == 9)
    masked = geotiff.with_alpha(cube, 1)
    assert (masked.outside.tolist(), masked.bad_bands) == ([[1, 1, 0, 1, 0, 0]], (1,))
    assert_warns(masked, "Band 2 is alpha, so its 2 transparent")

    alpha[0, 4] = 254
    measured = geotiff.with_alpha(cube_of(np.dstack([alpha + 1, alpha])), 1)
    assert (measured.outside, measured.bad_bands) == (None, ())
    assert_warns(measured, "Band 2 is marked as alpha but varies")


def test_format_1_masked_by_alpha_and_still_used_the_band(tmp_path):
    alpha = np.where(VALUES[..., 0] > 8, 255, 0)
    Image.fromarray(np.dstack([VALUES, alpha]).astype("u1")).save(path := tmp_path / "x.tif")
    cube = as_format_1(geotiff.FORMAT, path)
    assert_array_equal(cube.outside, alpha == 0)
    assert (cube.bad_bands, open_cube(path).bad_bands) == ((), (3,))


def write_pages(path, *pages):
    first, *others = (Image.fromarray(page.astype("u1")) for page in pages)
    first.save(path, save_all=True, append_images=others)
    return path


def test_pages_are_bands_only_if_they_have_one_band_of_the_first_ones_size(tmp_path):
    red, green, _ = VALUES.transpose(2, 0, 1)
    cube = open_cube(path := write_pages(tmp_path / "a.tif", red, VALUES, red[:1], green))
    assert_array_equal(cube.read(), VALUES[..., :2])
    assert cube.storage == "TIFF, a band on each of 2 pages"
    assert_warns(cube, "The 2 pages of a.tif .*, but not 2 of another size")
    assert as_format_1(geotiff.FORMAT, path).bands == 1

    coloured = open_cube(write_pages(tmp_path / "b.tif", VALUES, VALUES + 1))
    assert_array_equal(coloured.read(), VALUES)
    assert_warns(coloured, "holds 2 images, and only the first")


def test_each_page_may_state_its_wavelength_and_name(tmp_path):
    for band, nm in enumerate((450, 550)):
        page_tags = {"wavelength": nm, "wavelength_units": "nm", "fwhm": 10 + band}
        page_tags["TIFFTAG_IMAGEDESCRIPTION"] = "ab"[band]
        write_tiff(
            tmp_path / "x.tif",
            VALUES[..., [band]],
            lambda file, page_tags=page_tags: file.update_tags(**page_tags),
            APPEND_SUBDATASET="YES" if band else "NO",
        )
    cube = open_cube(tmp_path / "x.tif")
    assert_array_equal([cube.wavelengths, cube.fwhm], [[450, 550], [10, 11]])
    assert cube.band_names == ("a", "b")
    assert_warns(cube, r"taken for its bands\.$")


def test_a_world_file_gives_the_centre_of_the_first_pixel(tmp_path):
    path = write_tiff(tmp_path / "x.tif", VALUES)
    (tmp_path / "x.tfw").write_text("10\n2\n4\n-20\n1000,5\n5000\nignored\n")
    # The corner is half a column and half a row back: 1000.5 - (10 + 4)/2, 5000 - (2 - 20)/2.
    assert open_cube(path).georeference.transform == (10, 4, 993.5, 2, -20, 5009)
    (tmp_path / "x.tfw").write_text("10 2 4 -20 1000")
    with pytest.raises(HsuError, match=r"x\.tfw does not hold six numbers"):
        open_cube(path)


def test_the_position_is_the_sidecars_before_the_files_before_a_world_files(tmp_path):
    path = write_tiff(tmp_path / "x.tif", VALUES, **GRID)
    (tmp_path / "x.wld").write_text("10 0 0 -10 5 5")
    assert open_cube(path).georeference.transform == tuple(GRID["transform"])[:6]
    write_sidecar(path, PLACE)
    place = open_cube(path).georeference
    assert place.transform == (2, 0, 100, 0, -3, 900)
    assert "32633" in place.crs


def test_tie_points_alone_give_no_map(tmp_path):
    points = [GroundControlPoint(row, column, column, -row) for row, column in np.ndindex(2, 2)]
    cube = open_cube(write_tiff(tmp_path / "x.tif", VALUES, gcps=points, crs="EPSG:32633"))
    assert cube.georeference is None
    assert_warns(cube, "Tie points")


def test_a_mask_of_another_size_is_ignored(tmp_path):
    write_tiff(tmp_path / "x.tif.msk", np.zeros((2, 4, 1), "u1"))
    cube = open_cube(write_tiff(tmp_path / "x.tif", VALUES))
    assert cube.outside is None
    assert_warns(cube, "x.tif.msk is not a TIFF mask")


def test_a_tiffs_tags_outrank_a_borrowed_header_and_a_sidecar_outranks_both(tmp_path):
    fields = {"wavelength": [450, 550, 650], "wavelength_units": "nm", "map_info": UTM}
    write_envi(tmp_path / "x.img", VALUES, reflectance_scale_factor=10, **fields)
    path = write_tiff(
        tmp_path / "x.tif", VALUES, lambda d: d.update_tags(reflectance_scale_factor=4)
    )
    cube = open_cube(path)
    assert (cube.name, cube.storage, cube.gain) == ("x", "GeoTIFF, int16", 1 / 4)
    assert (cube.wavelengths[1], cube.georeference.transform[2]) == (550, 500_000)
    assert_warns(cube, "x.hdr was taken to describe x.tif")

    write_sidecar(path, tags(reflectance_scale_factor=2), tags(wavelength="70{}"))
    cube = open_cube(path)
    assert (cube.gain, cube.wavelengths[1]) == (1 / 2, 702)
    assert [file.name for file in cube.files] == ["x.tif", "x.hdr", "x.tif.aux.xml"]


def test_an_unreadable_header_beside_a_tiff_is_ignored(tmp_path):
    (tmp_path / "x.hdr").write_text("something else")
    assert_warns(open_cube(write_tiff(tmp_path / "x.tif", VALUES)), "x.hdr does not describe")


def test_an_envi_sidecar_gives_what_the_header_lacks_except_in_format_1(tmp_path):
    path = write_envi(tmp_path / "x.img", VALUES.astype(">i2"), "bil")
    write_sidecar(path, PLACE, "<Scale>2</Scale><Offset>5</Offset>")
    cube = open_cube(path)
    assert_array_equal(cube.read(), 2 * VALUES + 5)
    assert cube.georeference.transform == (2, 0, 100, 0, -3, 900)
    assert cube.storage == "ENVI, BIL, big-endian int16"
    assert [file.name for file in cube.files] == ["x.img", "x.hdr", "x.img.aux.xml"]

    old = as_format_1(envi.FORMAT, path)
    assert (old.gain, old.georeference) == (1, None)


@pytest.mark.parametrize("scale", [{"reflectance_scale_factor": 4}, {"data_gain_values": 0.25}])
def test_what_an_envi_header_states_outranks_its_sidecar(tmp_path, scale):
    path = write_envi(tmp_path / "x.img", VALUES, wavelength=[450, 550, 650], map_info=UTM, **scale)
    band = "<Scale>2</Scale><Offset>5</Offset>" + tags(wavelength="{}.5", wavelength_units="mm")
    write_sidecar(path, PLACE, band)
    cube = open_cube(path)
    assert_array_equal(cube.read(), VALUES / 4)
    assert (cube.wavelengths[1], cube.georeference.transform[2]) == (550, 500_000)


def test_a_gzipped_cube_is_named_without_either_suffix(tmp_path):
    path = write_envi(tmp_path / "x.img", VALUES)
    (packed := tmp_path / "x.img.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert open_cube(packed).name == "x"


def test_format_1_read_raw_data_whatever_its_file_type(tmp_path):
    path = write_envi(tmp_path / "x.img", VALUES, file_type="PCI")
    assert_array_equal(as_format_1(envi.FORMAT, path).read(), VALUES)
