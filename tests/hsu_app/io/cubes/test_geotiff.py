import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import HsuError, open_cube
from hsu_app.io.cubes import strips
from tests.support import write_envi, write_tiff

VALUES = np.arange(40 * 20 * 3, dtype="i2").reshape(40, 20, 3)
NM = [450.0, 550.0, 650.0]


def in_band_tags(dataset):
    for band, nm in enumerate(NM, 1):
        dataset.update_tags(
            band, wavelength=nm / 1000, wavelength_units="Micrometers", bbl=int(band != 2)
        )
    dataset.scales = [0.01] * 3


def in_envi_domain(dataset):
    dataset.update_tags(
        ns="ENVI", wavelength="{450, 550, 650}", bbl="{1, 0, 1}", reflectance_scale_factor=100
    )


@pytest.mark.parametrize("describe", [in_band_tags, in_envi_domain, None])
def test_band_metadata_wherever_it_is(tmp_path, describe):
    write_tiff(tmp_path / "x.tif", VALUES, describe=describe or (lambda dataset: None), nodata=7)
    if describe is None:
        write_envi(
            tmp_path / "x.img",
            VALUES,
            "tif",
            file_type="TIFF",
            wavelength=NM,
            bbl=[1, 0, 1],
            reflectance_scale_factor=100,
        ).unlink()
    for chosen in tmp_path.iterdir():
        cube = open_cube(chosen)
        assert_allclose(cube.wavelengths, NM)
        assert_allclose(cube.read(), np.where(VALUES == 7, np.nan, VALUES / 100), rtol=1e-6)
        assert (cube.bad_bands, cube.georeference) == ((1,), None)


def test_wavelengths_in_descriptions(tmp_path):
    names = [f"band {i}, ({nm} Nanometers)" for i, nm in enumerate(NM)]
    path = write_tiff(
        tmp_path / "x.tif", VALUES, describe=lambda dataset: setattr(dataset, "descriptions", names)
    )
    assert_allclose(open_cube(path).wavelengths, NM)


def test_a_header_for_another_image_is_ignored(tmp_path):
    write_envi(tmp_path / "x.img", VALUES[:5], reflectance_scale_factor=100)
    cube = open_cube(write_tiff(tmp_path / "x.tif", VALUES))
    assert_array_equal(cube.read(), VALUES)
    assert "ignored" in cube.warnings[0]


def test_reading_across_tiles_with_a_mask(tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "_LEAST_BYTES", 1)
    inside = np.arange(800).reshape(40, 20) % 7 > 0
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw"}
    cube = open_cube(
        write_tiff(tmp_path / "x.tif", VALUES, describe=lambda d: d.write_mask(inside), **tiles)
    )
    for span in ((0, 40), (15, 17), (33, 34), (5, 5)):
        assert_array_equal(
            cube.read(*span), np.where(inside[..., None], VALUES, np.nan)[slice(*span)]
        )


@pytest.mark.parametrize("kept", [6, 3000])
def test_a_truncated_tiff(tmp_path, kept):
    path = write_tiff(tmp_path / "x.tif", VALUES)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(HsuError, match="truncated"):
        open_cube(path).read()
