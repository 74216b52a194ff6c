"""Which files of a folder are taken for cubes or bands. Their names decide."""

import zipfile
from pathlib import Path

import pytest

from hsu_app.io.cubes import folders
from tests.hsu_app.io.cubes.products.band_scenes import LANDSAT
from tests.hsu_app.io.cubes.small_cubes import counting, touch
from tests.support import write_envi, write_tiff

IMAGE = "A-SPECTRAL_IMAGE.TIF"
BANDS = [f"{LANDSAT}_SR_B{number}.TIF" for number in (2, 3)]
MTL = f"{LANDSAT}_MTL.txt"


def inside(folder, paths):
    return [path.relative_to(folder).as_posix() for path in paths]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["b.npy", "a.tif", ".c.tif", "notes.txt", "d.dat", "e.zip"], ["a.tif", "b.npy"]),
        ([IMAGE, "A-METADATA.XML", "A-QL_VNIR.TIF"], [IMAGE]),
        ([f"{LANDSAT}.tar", "other.tar", "DESIS-1.zip"], ["DESIS-1.zip", f"{LANDSAT}.tar"]),
        (["sub/a.tif", f".hidden/{IMAGE}"], []),
        ([f"sub/{IMAGE}", f"sub/more/{IMAGE}"], [f"sub/{IMAGE}"]),
        ([f"sub/{IMAGE}", "sub/NEON_1.h5"], []),
        ([f"a/b/c/{IMAGE}"], [f"a/b/c/{IMAGE}"]),
        ([f"a/b/c/d/{IMAGE}"], []),
        ([f"a/b/{IMAGE}", "a/readme.txt"], []),
        (
            [f"order/ENMAP.HSI.L2A/{k}/{IMAGE}" for k in (1, 2)] + ["order/readme.html"],
            [f"order/ENMAP.HSI.L2A/{k}/{IMAGE}" for k in (1, 2)],
        ),
        (
            ["ENMAP.HSI.L2A/ENMAP01.zip", "ENMAP.HSI.L2A/ENMAP02.zip", f"ENMAP.HSI.L2A/3/{IMAGE}"],
            ["ENMAP.HSI.L2A/ENMAP01.zip", "ENMAP.HSI.L2A/ENMAP02.zip", f"ENMAP.HSI.L2A/3/{IMAGE}"],
        ),
        ([*BANDS, MTL, f"{LANDSAT}_QA_PIXEL.TIF", "z.tif"], [BANDS[0], "z.tif"]),
        ([f"sub/{name}" for name in (*BANDS, MTL)], [f"sub/{BANDS[0]}"]),
        ([MTL], [MTL]),
        ([f"sub/{MTL}"], [f"sub/{MTL}"]),
    ],
)
def test_a_folders_cubes_and_the_downloads_below_it(tmp_path, files, expected):
    for path in touch(tmp_path, *files):
        if path.name in BANDS:
            write_tiff(path, counting(1, 2, 1))
    assert inside(tmp_path, folders.cubes_at(tmp_path)) == expected


def test_a_header_and_its_data_are_one_cube_and_a_library_is_none(tmp_path):
    data = write_envi(tmp_path / "x.odd", counting(2, 3, 4))
    library = write_envi(tmp_path / "y.img", counting(2, 3, 1), file_type="ENVI Spectral Library")
    (notes,) = touch(tmp_path, "x.png")
    for path in (tmp_path, tmp_path / "x.hdr", data):
        assert folders.cubes_at(path) == [data]
    assert folders.cubes_at(library) == folders.cubes_at(notes) == []


@pytest.mark.parametrize(
    ("member", "is_cube"),
    [(f"a/{IMAGE}", True), ("a/MTD_MSIL2A.xml", True), (BANDS[0], True), ("a/roads.tif", False)],
)
def test_a_zip_counts_only_if_it_holds_a_product(tmp_path, member, is_cube):
    with zipfile.ZipFile(path := tmp_path / "download.zip", "w") as archive:
        archive.writestr(member, "")
    assert folders.cubes_at(tmp_path) == [path] * is_cube


def test_a_safes_previews_are_no_cubes_but_a_stray_file_is():
    paths = [Path("none/QI_DATA/preview.jp2"), Path("none/a.tif"), Path("none/a.tif")]
    assert folders.one_for_each_scene(paths) == [Path("none/a.tif")]


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (["b10.tif", "b2.tif", ".b1.tif", "look.png", "2024-06-09/a.tif"], ["b2.tif", "b10.tif"]),
        (["b10.PNG", "b2.png", "notes.txt"], ["b2.png", "b10.PNG"]),
        (["20240609/a.tif", "20240709/a.tif", "old/a.tif"], ["20240609/a.tif", "20240709/a.tif"]),
    ],
)
def test_the_bands_that_a_folder_stands_for(tmp_path, files, expected):
    touch(tmp_path, *files)
    assert inside(tmp_path, folders.band_files_in_arguments([str(tmp_path)])) == expected


def test_named_bands_keep_their_order_and_lose_sidecars_and_repeats(tmp_path):
    names = ("z[1].tif", "a.tif", "a.tif.aux.xml", "a.TFW", "A-QL_VNIR.TIF", "A-METADATA.XML")
    named = [str(path) for path in touch(tmp_path, *names)]
    touch(tmp_path, IMAGE, "deep/er/b10.npy", "deep/er/b2.npy")
    found = folders.band_files_in_arguments([*named, named[0], f"{tmp_path}/**/*.npy"])
    expected = ["z[1].tif", "a.tif", IMAGE, "deep/er/b2.npy", "deep/er/b10.npy"]
    assert inside(tmp_path, found) == expected


def test_metadata_without_its_image_stands_for_itself(tmp_path):
    (metadata,) = touch(tmp_path, "A-METADATA.XML")
    assert folders.image_or_itself(metadata) == metadata


def test_a_cube_with_a_damaged_header_is_listed_so_that_a_batch_reports_it(tmp_path):
    data = write_envi(tmp_path / "x.img", counting(2, 3, 4))
    (tmp_path / "x.hdr").write_text("something else")
    assert data in folders.cubes_at(tmp_path)
