import re

import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rasterio.enums import ColorInterp

from hsu_app import HsuError, Recipe, open_cube, unmix
from hsu_app.io.containers.arrays import tiles
from tests.products import DN, GRID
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
    monkeypatch.setattr(tiles, "_PIECE_BYTES", 1)
    inside = np.arange(800).reshape(40, 20) % 7 > 0
    layout = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw"}
    cube = open_cube(
        write_tiff(tmp_path / "x.tif", VALUES, describe=lambda d: d.write_mask(inside), **layout)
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


def with_alpha(dataset):
    dataset.colorinterp = [ColorInterp.gray] * (dataset.count - 1) + [ColorInterp.alpha]


@pytest.mark.parametrize("bands", [3, 6])
def test_alpha_is_a_mask_unless_it_varies_like_a_band(tmp_path, bands):
    values = DN[..., : bands + 1].astype("u2")
    assert open_cube(write_tiff(tmp_path / "x.tif", values, with_alpha)).bad_bands == ()
    values[..., -1] = 65535 * (np.arange(26) > 4)
    result = unmix(open_cube(write_tiff(tmp_path / "x.tif", values, with_alpha)), Recipe(rank=2))
    assert len(result.bands) == bands
    assert_array_equal(np.isnan(result.brightness), values[..., -1] == 0)


@pytest.mark.parametrize(
    ("names", "left_out"),
    [
        ("SR_B2 SR_B3 SR_B4 ST_B10 QA_PIXEL", (3, 4)),
        ("B2 B3 B4 SCL QA60", (3, 4)),
        ("blue green Fmask red NDVI", (2, 4)),
        ("450nm 550nm 650nm 860nm 10900nm", (4,)),
        ("blue green red cirrus thermal", (4,)),
        ("mask_1 mask_2 mask_3 mask_4 mask_5", ()),
    ],
)
def test_layers_that_are_not_reflected_light(tmp_path, names, left_out):
    path = write_tiff(
        tmp_path / "x.tif", DN[..., :5], lambda d: setattr(d, "descriptions", names.split())
    )
    for cube in map(
        open_cube, (path, write_envi(tmp_path / "y.img", DN[..., :5], band_names=names.split()))
    ):
        assert cube.bad_bands == left_out
        assert all(names.split()[band] in cube.warnings[0] for band in left_out)


def test_gdals_imagery_domain(tmp_path):
    def describe(dataset):
        for band, nm in enumerate(NM, 1):
            dataset.update_tags(band, ns="IMAGERY", CENTRAL_WAVELENGTH_UM=nm / 1000, FWHM_UM=0.03)

    cube = open_cube(write_tiff(tmp_path / "x.tif", VALUES, describe))
    assert_allclose([cube.wavelengths, cube.fwhm], [NM, [30] * 3])


@pytest.mark.parametrize("tag", ["peak_wavelength", "scale_factor", "position"])
def test_band_tags_that_are_not_understood(tmp_path, tag):
    def describe(dataset):
        for band, nm in enumerate(NM, 1):
            dataset.update_tags(band, **{tag: nm})

    (warning,) = open_cube(write_tiff(tmp_path / "x.tif", VALUES, describe)).warnings
    assert f"'{tag.replace('_', ' ')}' in x.tif was not understood" in warning


def test_what_gdal_keeps_beside_a_tiff(tmp_path):
    inside = VALUES[..., 0] % 5 > 0

    def describe(dataset):
        in_band_tags(dataset)
        dataset.write_mask(inside)

    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False):
        path = write_tiff(
            tmp_path / "x.tif", VALUES, describe, profile="BASELINE", tfw=True, **GRID
        )
    for _ in range(2):
        cube = open_cube(path)
        assert_allclose(cube.read(), np.where(inside[..., None], VALUES / 100, np.nan), rtol=1e-6)
        assert_allclose(cube.wavelengths, NM)
        assert cube.georeference.transform == tuple(GRID["transform"])[:6]
        assert "32633" in cube.georeference.crs
        sidecar = tmp_path / "x.tif.aux.xml"
        sidecar.write_text(re.sub("<GeoTransform>.*</GeoTransform>", "", sidecar.read_text()))
