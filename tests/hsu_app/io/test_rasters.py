"""GeoTIFF, EMIT and masks."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio import Affine
from rasterio.crs import CRS
from scipy.io import savemat

from hsu_app import HsuError, Recipe, open_cube, save, unmix
from hsu_app.io import strips
from hsu_app.io.masks import read_mask
from tests.support import UTM, open_raster, read_raster, write_envi

VALUES = np.arange(40 * 20 * 3, dtype="i2").reshape(40, 20, 3)
NM = [450.0, 550.0, 650.0]


def write_tiff(path, values=VALUES, describe=lambda dataset: None, **profile):
    sizes = dict(zip(("height", "width", "count"), values.shape, strict=True))
    with open_raster(path, "w", driver="GTiff", dtype=values.dtype, **sizes, **profile) as dataset:
        dataset.write(values.transpose(2, 0, 1))
        describe(dataset)
    return path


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
    write_tiff(tmp_path / "x.tif", describe=describe or (lambda dataset: None), nodata=7)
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
        tmp_path / "x.tif", describe=lambda dataset: setattr(dataset, "descriptions", names)
    )
    assert_allclose(open_cube(path).wavelengths, NM)


def test_a_header_for_another_image_is_ignored(tmp_path):
    write_envi(tmp_path / "x.img", VALUES[:5], reflectance_scale_factor=100)
    cube = open_cube(write_tiff(tmp_path / "x.tif"))
    assert_array_equal(cube.read(), VALUES)
    assert "ignored" in cube.warnings[0]


def test_reading_across_tiles_with_a_mask(tmp_path, monkeypatch):
    monkeypatch.setattr(strips, "_LEAST_BYTES", 1)
    inside = np.arange(800).reshape(40, 20) % 7 > 0
    tiles = {"tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "lzw"}
    cube = open_cube(
        write_tiff(tmp_path / "x.tif", describe=lambda d: d.write_mask(inside), **tiles)
    )
    for span in ((0, 40), (15, 17), (33, 34), (5, 5)):
        assert_array_equal(
            cube.read(*span), np.where(inside[..., None], VALUES, np.nan)[slice(*span)]
        )


@pytest.mark.parametrize("kept", [6, 3000])
def test_a_truncated_tiff(tmp_path, kept):
    path = write_tiff(tmp_path / "x.tif")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(HsuError, match="truncated"):
        open_cube(path).read()


def test_emit_is_unmixed_as_flown_and_also_put_on_the_map(tmp_path, scene):
    values, good = scene.values.copy(), np.arange(48) % 12 > 0
    values[..., ~good], values[0, 0] = -0.01, -9999
    glt_x, glt_y = np.meshgrid(np.arange(41), np.arange(31), indexing="ij")
    with h5py.File(tmp_path / "emit.nc", "w") as file:
        file.create_dataset("reflectance", data=values, chunks=(4, 40, 48)).attrs["_FillValue"] = [
            -9999.0
        ]
        file.update({"location/glt_x": glt_x, "location/glt_y": glt_y})
        file["sensor_band_parameters/wavelengths"] = scene.wavelengths
        file["sensor_band_parameters/good_wavelengths"] = good.astype("u1")
        file.attrs["geotransform"] = [10, 0.5, 0, 50, 0, -0.5]
        file.attrs["spatial_ref"] = np.bytes_(CRS.from_epsg(4326).to_wkt())
    result = unmix(open_cube(tmp_path / "emit.nc"), Recipe(rank=3))
    assert_array_equal(result.wavelengths, scene.wavelengths[good])
    assert np.isnan(result.abundances[0, 0]).all()
    folder = save(result, tmp_path / "out")
    ortho = read_raster(folder / "abundances_ortho.tif")
    assert_array_equal(ortho[1:, 1:], result.abundances.transpose(1, 0, 2))
    assert np.isnan(ortho[0]).all()
    with (
        open_raster(folder / "abundances_ortho.tif") as on_map,
        open_raster(folder / "abundances.tif") as flown,
    ):
        assert (on_map.crs.to_epsg(), on_map.transform) == (4326, Affine(0.5, 0, 10, 0, -0.5, 50))
        assert flown.crs is None


def test_masks_in_each_format(tmp_path):
    cube = open_cube(write_envi(tmp_path / "cube.img", VALUES, map_info=UTM))
    inside = VALUES[..., 0] % 2 == 0
    layer = inside[..., None].astype("u1")
    np.save(tmp_path / "m.npy", inside)
    savemat(tmp_path / "m.mat", {"m": inside, "n": 1})
    Image.fromarray(np.repeat(layer * 255, 3, axis=2)).save(tmp_path / "m.png")
    write_tiff(tmp_path / "t.tif", 9 - 8 * layer, nodata=9)
    write_envi(tmp_path / "e.img", layer, map_info=UTM)
    for name in ("m.npy", "m.mat", "m.png", "t.tif", "e.hdr"):
        assert_array_equal(read_mask(str(tmp_path / name), cube), inside)
    with pytest.raises(HsuError, match="cube's size"):
        read_mask(str(write_envi(tmp_path / "e.img", layer[:9])), cube)
    with pytest.raises(HsuError, match="elsewhere"):
        read_mask(
            str(write_envi(tmp_path / "e.img", layer, map_info=UTM.replace("500000", "500900"))),
            cube,
        )
