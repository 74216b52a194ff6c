"""Which variables of a NetCDF or HDF5 file make the cube, and which axis is which."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app.core.errors import HsuError
from hsu_app.io.containers.netcdf.opening import open_container
from hsu_app.io.cubes.netcdf_variable import find_axes
from hsu_app.io.cubes.opening import open_cube
from tests.hsu_app.io.cubes.small_cubes import assert_warns, counting, said
from tests.support import make_scene

CUBE = make_scene(6, 9, 5).values
IMAGE = counting(3, 4)


@pytest.fixture
def opened(tmp_path):
    def write_and_open(variables, **options):
        with h5py.File(tmp_path / "x.h5", "w") as file:
            file.update(variables)
        return open_cube(tmp_path / "x.h5", **options)

    return write_and_open


@pytest.mark.parametrize(
    ("variables", "chosen", "is_said"),
    [
        ({"a": CUBE[:3], "b": CUBE, "vector": np.ones((1, 1, 999))}, "b", False),
        ({"a": CUBE, "cloudMask": CUBE}, "a", True),
        ({"a": CUBE, "radiance": CUBE}, "radiance", True),
        ({"radiance": CUBE, "reflectance": CUBE[:4]}, "reflectance", True),
        ({"a": CUBE, "radiance": CUBE, "reflectance": CUBE[:3]}, "radiance", True),
        ({"a": CUBE, "red": IMAGE, "green": IMAGE, "blue": IMAGE}, "a", False),
        ({"a": CUBE, "r_450": IMAGE, "r_550": IMAGE, "r_650": IMAGE}, "a", False),
    ],
)
def test_the_cube_is_the_largest_or_has_a_usual_name(opened, tmp_path, variables, chosen, is_said):
    cube = opened(variables)
    assert cube.storage.endswith(f"variable {chosen}, float32")
    assert (f"x.h5 holds several cubes, and {chosen} was taken" in said(cube)) == is_said
    assert (cube.name, cube.files) == ("x", (tmp_path / "x.h5",))


@pytest.mark.parametrize(
    ("variables", "name", "message"),
    [
        ({"r_450": IMAGE, "r_550": IMAGE}, None, "x.h5 has no cube of spectra. Open another"),
        ({"red": IMAGE, "green": IMAGE}, None, "no cube of spectra"),
        ({"red": IMAGE, "green": IMAGE, "blue": IMAGE[:2]}, None, "no cube of spectra"),
        ({"mask": CUBE}, None, r"no cube of spectra.*`variable`.* mask \(6x9x5\)"),
        ({"a": CUBE, "b": IMAGE}, "b", r"no 3-D variable 'b'.* a \(6x9x5\)"),
        ({"a": CUBE}, "c", "no 3-D variable 'c'"),
        ({"a": np.stack([CUBE, CUBE])}, None, "a in x.h5 is 2x6x9x5, .*more than one cube"),
    ],
)
def test_what_holds_no_one_cube_is_refused_with_the_way_out(opened, variables, name, message):
    with pytest.raises(HsuError, match=message):
        opened(variables, variable=name)


def test_the_largest_family_of_numbered_images_is_stacked_by_number(opened, tmp_path):
    family = {f"r_{nm}": IMAGE + nm for nm in (1610, 442.5, 865)}
    others = {"r_900": IMAGE[:2], "a_1": IMAGE, "a_2": IMAGE}
    for number in range(4):
        others |= {f"unc_{number}": IMAGE, f"line_{number}": IMAGE[:1]}
    cube = opened(family | others)
    assert_array_equal(cube.read(), IMAGE[..., None] + [442.5, 865, 1610])
    assert cube.band_names == ("r_442.5", "r_865", "r_1610")
    assert (cube.name, cube.files) == ("x", (tmp_path / "x.h5",))
    assert cube.storage.endswith("a variable for each band")
    assert_warns(cube, "r_442.5 to r_1610 were taken for the bands", "names were taken")


def test_named_bands_bring_only_the_quality_layers_of_their_size(opened):
    bands = dict.fromkeys(["blue", "green", "red", "dem", "CLM"], IMAGE[None])
    cube = opened(bands | {"scl": IMAGE[None, :2]})
    assert cube.band_names == ("blue", "green", "red", "CLM")


def test_each_layer_has_its_own_wavelength_scale_and_nodata(tmp_path):
    stored = np.array([[-1, 5], [7, 9]], "i1")
    stated = [{"scale_factor": 0.5}, {"_FillValue": np.int8(5)}, {"_Unsigned": "true"}]
    with h5py.File(tmp_path / "x.nc", "w") as file:
        for k, attributes in enumerate(stated, 1):
            layer = file.create_dataset(f"layer{k}", data=stored, chunks=(1, 1))
            layer.attrs.update(attributes, wavelength=k / 2, wavelength_units="um")
    cube = open_cube(tmp_path / "x.nc")
    assert_array_equal(cube.read()[0], [[-0.5, -1, 255], [2.5, np.nan, 5]])
    assert cube.wavelengths.tolist() == [500, 1000, 1500]
    assert_warns(cube, "were taken for the bands")


def axes_of(path, dimensions, size=None, cf_axes=()):
    """The axes of a variable of noise, whose dimensions are 4, 5 and 6 long, and the warnings."""
    with h5py.File(path, "w") as file:
        cube = file.create_dataset("data", data=np.random.default_rng(0).random((4, 5, 6)))
        for k, name in enumerate(dimensions.split()):
            file[name] = np.arange(4 + k)
            cube.dims[k].attach_scale(file[name])
        for name, axis in cf_axes:
            file[name].attrs["axis"] = axis
    container = open_container(path)
    return find_axes(container, container.variables["data"], size, warnings := []), warnings


@pytest.mark.parametrize(
    ("dimensions", "axes"),
    [
        ("wl downtrack crosstrack", (1, 2, 0)),
        ("Longitude Channel Latitude", (2, 0, 1)),
        ("number_of_bands pixels_per_line other", (2, 1, 0)),
        ("other nrows lambda", (1, 0, 2)),
        ("one band other", (0, 2, 1)),
    ],
)
def test_the_dimensions_names_give_the_lines_samples_and_bands(tmp_path, dimensions, axes):
    assert axes_of(tmp_path / "x.nc", dimensions) == (axes, [])


def test_the_dimension_that_is_left_is_taken_for_the_bands(tmp_path):
    axes, warnings = axes_of(tmp_path / "x.nc", "time u v", cf_axes=[("u", "X"), ("v", "Y")])
    assert axes == (2, 1, 0)
    assert_warns(warnings, "'time' was taken for the bands")


def test_a_given_size_overrules_the_names(tmp_path):
    assert axes_of(tmp_path / "x.nc", "band x y", size=(4, 6)) == ((0, 2, 1), [])
    assert axes_of(tmp_path / "x.nc", "band x y", size=(5, 6)) == ((1, 2, 0), [])


def test_without_names_the_number_of_wavelengths_finds_the_bands(opened):
    noise = np.random.default_rng(0).random((6, 3, 9), "f4")
    cube = opened({"data": noise[None], "wavelength": [450, 550, 650]})
    assert_array_equal(cube.read(), noise.transpose(0, 2, 1))
