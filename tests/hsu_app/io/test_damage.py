"""Damaged and oversized files raise our own error, and nothing else."""

import gzip
import sys
import zipfile
from contextlib import suppress

import h5py
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from hsu_app import HsuError, open_cube
from hsu_app.core import limits
from hsu_app.io.masks.reading import read_mask
from tests import products
from tests.hsu_app.io.cubes.test_assembled import boxes, source, write_vrt
from tests.hsu_app.io.cubes.test_netcdf import write_netcdf
from tests.hsu_app.io.masks.test_masks import WRITERS, triangle
from tests.products import DN, GRID
from tests.support import run_process, write_envi, write_tiff

SMALL = DN[:6, :7, :5].copy()
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=4)), min_size=1, max_size=4
)


def gzip_envi(folder):
    path = write_envi(folder / "x.img", SMALL, file_compression=1)
    path.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    return path


def vrt(folder):
    write_tiff(folder / "a.tif", SMALL)
    return write_vrt(
        folder / "x.vrt", [source("a.tif", n, boxes((0, 0, 6, 7), (1, 1, 6, 7))) for n in (1, 2)]
    )


def nested_mat(folder):
    savemat(folder / "x.mat", {"s": {"cube": SMALL, "z": 1j}, "n": 3})
    return folder / "x.mat"


MAKERS = {
    "enmap metadata": lambda folder: next(products.enmap(folder).parent.glob("*.XML")),
    "desis metadata": lambda folder: next(products.desis(folder).parent.glob("*.xml")),
    **{name: getattr(products, name) for name in ("prisma", "neon", "aviris", "tanager", "emit")},
    "classic": lambda folder: write_netcdf(folder / "x.nc", DN, classic=True, scale_factor=2.0),
    "netcdf": lambda folder: write_netcdf(folder / "x.nc", DN, scale_factor=2.0),
    "zip": lambda folder: products.zipped(write_envi(folder / "in" / "x.img", SMALL).parent),
    "tiff": lambda folder: write_tiff(folder / "x.tif", SMALL, compress="deflate", **GRID),
    "gzip": gzip_envi,
    "vrt": vrt,
    "mat": nested_mat,
}


def damaging(path, read):
    intact = path.read_bytes()

    @settings(max_examples=15)
    @given(EDITS, st.sampled_from([1, 1, 1, 0.9, 0.3]))
    def check(edits, kept):
        content = bytearray(intact)
        for place, noise in edits:
            start = int(
                place**3 * (len(content) - 1)
            )  # mostly near the start, where the structure is
            content[start : start + len(noise)] = noise
        path.write_bytes(content[: int(kept * len(content))])
        with suppress(HsuError):
            read()

    read()
    check()


@pytest.mark.parametrize("name", MAKERS)
def test_damaged_cubes(tmp_path, name):
    path = MAKERS[name](tmp_path)
    damaging(path, lambda: open_cube(path).read(0, 20))


@pytest.mark.parametrize("suffix", WRITERS)
def test_damaged_polygons(tmp_path, suffix):
    cube = open_cube(write_tiff(tmp_path / "x.tif", DN, **GRID))
    WRITERS[suffix](path := tmp_path / f"m{suffix}", triangle(32633), 32633)
    damaging(path, lambda: read_mask(str(path), cube, []))


@pytest.mark.skipif(sys.platform != "linux", reason="needs an address-space limit")
def test_what_is_over_a_limit_is_refused_under_a_memory_cap(tmp_path):
    (tmp_path / "long.vrt").write_text("<VRTDataset>" + " " * limits.MAX_XML_BYTES)
    (tmp_path / "busy.vrt").write_text("<VRTDataset>" + "<a/>" * limits.MAX_XML_ELEMENTS)
    write_tiff(tmp_path / "a.tif", SMALL)
    write_vrt(tmp_path / "vast.vrt", [source("a.tif")] * 2, (10**6, 10**6))
    with h5py.File(tmp_path / "hollow.h5", "w") as file:
        file.create_dataset("x", (10**5, 10**4, 200), "f4", chunks=True)
    gzip_envi(tmp_path)
    (header := tmp_path / "x.hdr").write_text(
        header.read_text().replace("= 6", "= 10000000").replace("= 7", "= 999")
    )
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.tif", bytes(1000))
        archive.filelist[0].file_size = 2**31
    names = ("long.vrt", "busy.vrt", "vast.vrt", "hollow.h5", "x.hdr", "bomb.zip")
    script = """
import resource, sys, psutil, rasterio, h5py
from hsu_app import HsuError, open_cube
resource.setrlimit(resource.RLIMIT_AS, [psutil.Process().memory_info().vms + 2**28] * 2)
for path in sys.argv[1:]:
    try:
        open_cube(path)
    except HsuError as error:
        print(error)
"""
    ran = run_process(sys.executable, "-c", script, *(tmp_path / name for name in names))
    assert ["limit" in line for line in ran.stdout.splitlines()] == [True] * len(names), ran.stderr
