"""Whatever a program passes for a cube gives the result that its file does."""

import dask.array
import numpy as np
import pytest
import rioxarray
import spectral
import xarray
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine
from spectral.io.spyfile import SubImage

from hsu_app import Cube, HsuError, find_targets, load, read_library, save, unmix
from tests.support import UTM, match, open_raster, read_raster, write_tiff

# rioxarray's own, of affine's operators and of a rotated grid.
pytestmark = pytest.mark.filterwarnings("ignore:::rioxarray")
ROTATED = UTM.replace("}", ", rotation=30}")


def as_counts(scene, path, **fields):
    """With all that a file can state, and that other libraries drop or apply themselves."""
    stored = np.round(scene.values * 1e4).astype("i2")
    stored[2, 3] = -9999
    stated = {
        "wavelength": scene.wavelengths / 1000,
        "wavelength_units": "Micrometers",
        "bbl": [0] + [1] * 47,
        "data_ignore_value": -9999,
        "reflectance_scale_factor": 10000,
    }
    return scene.write(path, stored, **stated | fields)


def labelled(scene):
    wavelengths = ("wavelength", scene.wavelengths / 1000, {"units": "um"})
    return xarray.DataArray(
        scene.values, dims=["y", "x", "wavelength"], coords={"wavelength": wavelengths}
    )


def assert_same(result, other):
    assert_array_equal(result.bands, other.bands)
    assert_allclose(result.wavelengths, other.wavelengths)
    assert_allclose(result.endmembers, other.endmembers, atol=1e-4)
    assert_allclose(result.abundances, other.abundances, atol=1e-4)


@pytest.mark.parametrize(
    ("map_info", "options"),
    [(UTM, {}), (UTM, {"masked": True}), (UTM, {"chunks": {"y": 7}}), (ROTATED, {})],
)
def test_through_rioxarray_and_back_equals_headless(hsu, scene, tmp_path, map_info, options):
    path = as_counts(scene, tmp_path / "in" / "x.img", map_info=map_info)
    assert hsu("--headless", path, "-o", tmp_path, "-r", 3)[0] == 0
    result = unmix(rioxarray.open_rasterio(path, **options), rank=3)
    assert_allclose(result.wavelengths, scene.wavelengths[1:])
    maps = result.to_xarray().abundances
    assert maps.dims == ("y", "x", "material")
    maps.transpose("material", ...).rio.to_raster(tmp_path / "ours.tif")
    paths = tmp_path / "ours.tif", tmp_path / "x" / "abundances.tif"
    assert_array_equal(*map(read_raster, paths))
    with open_raster(paths[0]) as ours, open_raster(paths[1]) as theirs:
        assert ours.crs == theirs.crs
        assert ours.transform.almost_equals(theirs.transform)
        assert np.isnan(ours.nodata)


def test_a_part_that_xarray_selected_keeps_its_place_and_its_bands(scene, tmp_path):
    whole = rioxarray.open_rasterio(as_counts(scene, tmp_path / "x.img"))
    part = whole.isel(band=slice(4, 40), y=slice(5, None), x=slice(2, None, 2))
    result = unmix(part, rank=3)
    assert_allclose(result.wavelengths, scene.wavelengths[4:40])
    maps = result.to_xarray()
    xarray.align(maps.abundances, part, join="exact", exclude=["band"])
    assert maps.rio.transform(recalc=True).almost_equals(part.rio.transform(recalc=True))


def test_values_that_were_scaled_in_xarray_are_not_scaled_again(scene, tmp_path):
    data = rioxarray.open_rasterio(as_counts(scene, tmp_path / "x.img"), masked=True)
    with xarray.set_options(keep_attrs=True):
        assert_same(unmix(data / 1e4, rank=3), unmix(data, rank=3))


@pytest.mark.parametrize("order", [("wavelength", "y", "x"), ("x", "wavelength", "y")])
def test_a_data_array_is_read_by_the_names_of_its_dimensions(scene, order):
    assert_same(unmix(labelled(scene).transpose(*order), rank=3), unmix(scene.cube(), rank=3))


def test_from_array_reads_a_data_array_likewise(scene, tmp_path):
    cube = Cube.from_array(rioxarray.open_rasterio(scene.write(tmp_path / "x.img")))
    assert cube.shape == scene.values.shape
    assert cube.georeference.transform == (2, 0, 500000, 0, -2, 4000000)


def test_a_dask_cube_is_read_by_its_chunks(scene, tmp_path):
    computed = []

    def noted(block, block_id):
        computed.append(block_id[0])
        return block

    blocks = dask.array.from_array(scene.values, (8, 40, 48))
    lazy = labelled(scene).copy(data=blocks.map_blocks(noted, meta=scene.values[:0]))
    Cube.from_array(lazy)
    assert len(set(computed)) <= 1
    save(result := unmix(lazy, rank=3), tmp_path / "out")
    assert_same(result, unmix(scene.cube(), rank=3))
    assert_array_equal(load(tmp_path / "out", lazy).abundances, result.abundances)


@pytest.mark.parametrize("loaded", [False, True])
def test_spectrals_images(scene, tmp_path, loaded):
    path = as_counts(scene, tmp_path / "x.img")
    image = spectral.open_image(str(path.with_suffix(".hdr")))
    result = unmix(image.load() if loaded else image, rank=3)
    assert_same(result, unmix(str(path), rank=3))
    assert result.cube.georeference.transform[2] == 500000


def test_a_bare_array_has_its_bands_found_as_a_file_does(scene):
    bands_first = np.moveaxis(scene.values, 2, 0)
    assert unmix(bands_first, rank=3).abundances.shape == (30, 40, 3)
    assert "np.moveaxis(values, 0, -1)" in Cube.from_array(bands_first).warnings[0]
    assert Cube.from_array(scene.values).warnings == ()


def test_micrometres_are_not_taken_for_nanometres(scene):
    microns = scene.wavelengths / 1000
    assert_allclose(unmix(scene.values, rank=3, wavelengths=microns).wavelengths, scene.wavelengths)
    cube = Cube.from_array(scene.values, wavelengths=microns)
    assert_allclose(cube.wavelengths, scene.wavelengths)


def test_spectra_are_arrays_libraries_or_another_results(scene, tmp_path):
    cube = scene.cube()
    named = dict(zip("abc", scene.W.T, strict=True))
    save(first := unmix(cube, endmembers=named), tmp_path / "out")
    assert first.names == ("a", "b", "c")
    table = tmp_path / "out" / "endmembers.csv"
    as_data = first.to_xarray().endmembers
    for spectra in (scene.W, scene.W.T, first, table, read_library(table), as_data):
        result = unmix(cube, endmembers=spectra)
        assert list(match(scene.W, result.endmembers)[0]) == [0, 1, 2]
        assert_allclose(result.abundances, first.abundances, atol=1e-3)


def test_classes_are_arrays_by_name(town):
    result = unmix(town.cube(), classes=dict(zip(town.names, town.spectra, strict=True)))
    assert result.names == town.names
    assert np.abs(result.abundances - town.fractions).mean() < 0.05


@pytest.mark.parametrize(
    ("arguments", "fields", "said"),
    [
        ((3,), {}, "second argument is a Recipe"),
        ((), {"n_components": 3}, "Did you mean rank"),
        ((), {"endmembers": np.ones((2, 5))}, "do not have the cube's 48 bands"),
        ((), {"rank": 60}, "^(?!.*--)"),
    ],
)
def test_a_wrong_call_is_explained_in_pythons_words(scene, arguments, fields, said):
    with pytest.raises(HsuError, match=said):
        unmix(scene.values, *arguments, **fields)


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ({"a": 1}, "dict is no cube"),
        (dask.array.ones((4, 5, 6)), "Name its axes"),
        (xarray.Dataset({"red": (("y", "x"), np.ones((3, 4)))}), "to_dataarray"),
        (xarray.DataArray(np.ones((2, 3, 4, 5))), "isel"),
        (np.ones(5), "lines x samples x bands"),
    ],
)
def test_what_is_no_cube_is_refused_with_the_way_out(source, said):
    with pytest.raises(HsuError, match=said):
        unmix(source)


@pytest.fixture
def opened(scene, tmp_path):
    """A GeoTIFF, whose wavelengths rioxarray keeps only as the names of all its bands."""

    def describe(dataset):
        dataset.descriptions = [f"{nm} nm" for nm in scene.wavelengths]
        dataset.scales = [1e-4] * 48

    place = {"crs": "EPSG:32633", "transform": Affine(2, 0, 500000, 0, -2, 4000000)}
    path = write_tiff(tmp_path / "x.tif", (1e4 * scene.values).astype("i2"), describe, **place)
    return rioxarray.open_rasterio(path, masked=True)


@pytest.mark.parametrize("first", [0, 1])
def test_bands_that_were_numbered_anew_are_told_by_their_values(scene, opened, first):
    part = opened[10:30, 3:, 5:].assign_coords(band=np.arange(20) + first)
    cube = Cube.from_array(part)
    assert_allclose(cube.wavelengths, scene.wavelengths[10:30])
    assert cube.warnings == ()


def test_a_selection_that_cannot_be_checked_is_said_to_be_assumed(opened):
    changed = opened[:20].copy(data=np.sqrt(opened.values[:20]))
    assert any("the file's 1-20" in each for each in Cube.from_array(changed).warnings)


def test_percent_is_not_scaled_again(scene, opened):
    percent = opened.copy(data=opened.values / 100)
    assert_allclose(Cube.from_array(percent).read(), 100 * scene.values, atol=0.011)
    assert_allclose(Cube.from_array(opened).read(), scene.values, atol=1.1e-4)


def test_rows_stay_in_the_arrays_order_if_it_is_south_up(opened):
    turned = opened.sortby("y")
    result = unmix(turned, rank=3)
    assert_allclose(result.cube.read()[..., 0], turned.values[0] / 1e4, atol=1e-6)
    assert_array_equal(result.to_xarray().y, turned.y)


def test_a_crop_of_a_rotated_grid_keeps_its_place(scene, tmp_path):
    whole = rioxarray.open_rasterio(scene.write(tmp_path / "x.img", map_info=ROTATED))
    place = Cube.from_array(whole[:, 2:, 3::2]).georeference
    expected = Cube.from_array(whole).georeference.position(3.5, 5.5)
    assert_allclose(place.position(1.5, 1.5), expected, rtol=0, atol=1e-6)


def test_parts_of_spectrals_images(scene, tmp_path):
    image = spectral.open_image(str(as_counts(scene, tmp_path / "x.img").with_suffix(".hdr")))
    cube = Cube.from_array(SubImage(image, (4, 20), (5, 30)))
    assert_allclose(cube.read(), scene.values[4:20, 5:30], atol=1e-4)
    assert_allclose(cube.wavelengths, scene.wavelengths)
    assert cube.georeference.position(0, 0) == (500010, 3999992)
    sliced = Cube.from_array(image.load()[4:20, 5:30, :])
    assert_allclose(sliced.read(), cube.read())
    assert "SubImage keeps them" in sliced.warnings[0]


def test_ranges_and_pixels_are_taken_as_they_would_be_typed(scene):
    cube = scene.cube()
    result = unmix(
        cube, rank=3, exclude_bands=[1, (3, 4)], exclude_wavelengths="water", find=(2, 5)
    )
    assert list(result.bands[:2]) == [2, 5]
    assert not ((result.wavelengths > 1340) & (result.wavelengths < 1460)).any()
    assert find_targets(result).names[0] == "Pixel 2, 5 score"


def test_from_array_keeps_the_order_of_the_axes_if_the_bands_come_last(scene):
    data = labelled(scene).transpose("x", "y", "wavelength")
    assert_array_equal(Cube.from_array(data).read(), data.values)


def test_later_writes_to_a_data_array_change_no_cube(scene):
    data = labelled(scene).copy(deep=True)
    cube = Cube.from_array(data)
    data[:] = 0
    assert_array_equal(cube.read(), scene.values)


def test_a_files_maps_line_up_with_rioxarrays_reading_of_it(scene, tmp_path):
    path = scene.write(tmp_path / "x.img")
    maps = unmix(path, rank=3).to_xarray()
    xarray.align(maps, rioxarray.open_rasterio(path), join="exact", exclude=["band"])
    assert (maps.x[0], maps.y[0]) == (500001, 3999999)


def test_wavelengths_that_were_corrected_in_spectral_stand(scene, tmp_path):
    image = spectral.open_image(str(scene.write(tmp_path / "x.img").with_suffix(".hdr")))
    image.bands.centers = list(scene.wavelengths + 7)
    assert_allclose(Cube.from_array(image).wavelengths, scene.wavelengths + 7)


def test_spectra_keep_their_wavelengths_and_their_gaps(scene):
    backwards = {"wavelength": scene.wavelengths[::-1]}
    listed = [xarray.DataArray(each[::-1], backwards) for each in scene.W.T]
    assert_allclose(unmix(scene.cube(), endmembers=listed).endmembers, scene.W, atol=1e-6)
    listed[0] = listed[0].where(listed[0].wavelength < 2400, -1.23e34)
    masked = np.ma.masked_array(scene.W, np.outer(np.arange(48) == 47, [1, 0, 0]))
    for spectra in (listed, masked):
        assert unmix(scene.cube(), endmembers=spectra).bands[-1] == 47


@pytest.mark.parametrize("options", [{}, {"masked": True}, {"mask_and_scale": True}])
def test_a_scale_for_each_band_is_applied_once(scene, tmp_path, options):
    scales = np.linspace(1e-4, 2e-4, 48)
    counts = np.round(scene.values / scales).astype("i2")
    path = write_tiff(tmp_path / "x.tif", counts, lambda file: setattr(file, "scales", scales))
    cube = Cube.from_array(rioxarray.open_rasterio(path, **options))
    assert_allclose(cube.read(), scene.values, atol=2e-4)
