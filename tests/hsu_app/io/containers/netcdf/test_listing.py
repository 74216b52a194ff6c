"""Listing and reading the variables of HDF5 and classic NetCDF files."""

import errno

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import netcdf_file

from hsu_app import HsuError
from hsu_app.core import limits
from hsu_app.io.containers.netcdf import hdf5
from hsu_app.io.containers.netcdf.opening import open_container
from hsu_app.io.containers.netcdf.variables import Attributes

VALUES = np.arange(210, dtype=">i2").reshape(5, 6, 7) * 99


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x.nc"


def test_attributes_are_unwrapped_and_found_in_any_case():
    found = Attributes({"A": np.array([b"x", b"\xff "]), "b": "{1, 2.5; (3)}", "c": [[4]], "d": ""})
    assert found.names() == ["a", "b", "c", "d"]
    assert [found.text("z", "a", "c"), found.text("C"), found.text("z")] == ["x \ufffd", "4", ""]
    assert found.numbers("b").tolist() == [1, 2.5, 3]
    assert [found.number(key) for key in "abcdz"] == [None, None, 4, None, None]


def test_the_listing_of_an_hdf5_file(path, monkeypatch):
    with h5py.File(path, "w") as file:
        file.attrs.update(title="t", nothing=h5py.Empty("f"))
        cube = file.create_dataset("g/h/cube", data=VALUES, chunks=(2, 3, 4), compression="gzip")
        file["g"].attrs["site"] = 7
        file["g/y"], file["g/a"], file["a"], file["g/b"], file["g/h/b"] = np.arange(5), 1, 2, 3, 4
        file["g/y"].make_scale()
        cube.dims[0].attach_scale(file["g/y"])
        file["axis"] = [0]
        file["axis"].attrs["NAME"] = "This is a netCDF dimension but not a netCDF variable. 1"
        file["null"] = h5py.Empty("f")
        file.create_dataset("out", (1,), "u1", external=[(path.with_name("raw"), 0, 1)])
    file = open_container(path)
    assert (set(file.variables), file.elsewhere) == (
        {"g/h/cube", "g/y", "g/a", "a", "g/b", "g/h/b"},
        ["out"],
    )
    cube, y = file.named("cube"), file.named("/g/y")
    assert (cube.group, cube.short_name, cube.size, cube.chunks) == ("g/h", "cube", 210, (2, 3, 4))
    assert (cube.dimensions, y.dimensions) == (("y", "", ""), ("y",))
    assert (cube.is_compressed, y.is_compressed, cube.attributes.names()) == (True, False, [])
    assert (file.named("a").name, file.named("b"), file.is_netcdf) == ("a", None, False)
    assert [file.attributes(group).names() for group in ("", "g", "z")] == [["title"], ["site"], []]
    monkeypatch.setattr(limits, "MAX_MEMBERS", 5)
    with pytest.raises(HsuError, match="limit of 5 variables"):
        open_container(path)


def test_each_attribute_that_names_the_axes(path):
    keys = ("DIMENSION_LABELS", "dimensions", "dims", "DimensionNames", "_ARRAY_DIMENSIONS")
    with h5py.File(path, "w") as file:
        for key, names in zip(keys, (["y", "x"], "y x", "y, x", "y,x", ["y", "x"]), strict=True):
            file.create_dataset(key, (1, 1), "u1").attrs[key] = names
        file.create_dataset("wrong", (1, 1), "u1").attrs["dims"] = "t y x"
    found = {name: each.dimensions for name, each in open_container(path).variables.items()}
    assert found == dict.fromkeys(keys, ("y", "x")) | {"wrong": ("", "")}


@pytest.mark.parametrize("filters", [{}, {"shuffle": True}, {"fletcher32": True}], ids=str)
def test_gzipped_chunks_read_as_they_were_written(path, monkeypatch, filters):
    monkeypatch.setattr(hdf5, "_MIN_INFLATED_CHUNK_BYTES", 1)
    options = {"chunks": (2, 4, 3), "compression": "gzip", "fillvalue": -5} | filters
    with h5py.File(path, "w") as file:
        file.create_dataset("v", VALUES.shape, VALUES.dtype, **options)[:4] = VALUES[:4]
    expected = VALUES.copy()
    expected[4] = -5  # never written
    file = open_container(path)
    variable = file.named("v")
    assert_array_equal(
        file.window(variable, np.s_[1:5, 3:6, 4:7]), expected[1:, 3:, 4:], strict=True
    )
    source = file.source(variable, (1, 2, 0))
    assert source.tile_height == 4
    assert_array_equal(source.read(1, 6), expected.transpose(1, 2, 0)[1:])
    monkeypatch.setattr(limits, "MAX_TILE_BYTES", 47)
    with pytest.raises(HsuError, match="tiles of 48 bytes"):
        file.source(variable, (1, 2, 0))
    with pytest.raises(HsuError, match="damaged"):
        file.read(variable)


def test_an_unknown_filter_is_refused_by_its_number(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("v", (2,), "u1", compression=400, allow_unknown_filter=True)
    with pytest.raises(HsuError, match=r"HDF5 filter 400.*h5repack"):
        open_container(path).numbers("v")


@pytest.mark.parametrize("version", [1, 2])
def test_a_classic_file(path, version):
    with netcdf_file(path, "w", version=version) as file:
        file.title = "t"
        for name, size in zip("tbyxc", (1, 5, 6, 7, 2), strict=True):
            file.createDimension(name, size)
        file.createVariable("cube", "i2", "tbyx")[:] = VALUES
        file.createVariable("flags", "i2", "yx")[:] = VALUES[0]
        file.createVariable("names", "c", "tc")[:] = [[b"B", b"4"]]
        file.variables["cube"].units = "DN"
    file = open_container(path)
    cube = file.named("cube")
    assert (file.is_netcdf, file.attributes().text("title")) == (True, "t")
    assert (cube.dimensions, cube.attributes.text("units")) == (tuple("tbyx"), "DN")
    source = file.source(cube, (2, 3, 1))
    assert source.tile_height == 1
    assert_array_equal(source.read(2, 5), VALUES.transpose(1, 2, 0)[2:5])
    assert_array_equal(file.layer("flags", [6, 7]), VALUES[0])
    assert file.layer("flags", (7, 6)) is file.layer("names", (1, 2)) is file.layer("z", ()) is None
    assert (file.texts("names"), file.texts("z"), file.numbers("z")) == (["B4"], [], None)
    with pytest.raises(HsuError, match=r"flags in x.nc is not a cube"):
        file.cube_shape(file.named("flags"), (0, 1, 1))


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"CDF\x05", "nccopy"),
        (b"\x0e\x03\x13\x01", "is HDF4"),
        (b"CDF\x01", "damaged or truncated"),
        (b"\x89HDF", "damaged or truncated"),
    ],
)
def test_other_kinds_and_damaged_files_are_refused(path, start, message):
    path.write_bytes(start + b"abc")
    with pytest.raises(HsuError, match=f"x.nc .*{message}"):
        open_container(path)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_disk_without_locks_is_read_without_them(path, monkeypatch, code):
    plain = h5py.File
    plain(path, "w").close()

    def without_locks(path, mode, locking=True):
        if locking:
            raise OSError(code, "no locks")
        return plain(path, mode)

    monkeypatch.setattr(h5py, "File", without_locks)
    assert open_container(path).kind == "HDF5"


def test_a_lock_is_told_from_damage():
    locks = (BlockingIOError(), OSError("Unable to lock file"), OSError("file is already open"))
    assert all(map(hdf5.is_lock, locks))
    assert not any(map(hdf5.is_lock, (OSError("bad signature"), ValueError("already open"))))
