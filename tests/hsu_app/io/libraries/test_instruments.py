"""The files of field spectrometers and of public libraries."""

import json
import sqlite3
import struct
from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from hsu_app import HsuError, read_library
from hsu_app.io.libraries.opening import open_library
from tests.hsu_app.io.libraries.test_layouts import TABLES, write
from tests.hsu_app.io.test_damage import damaging
from tests.support import smooth_spectra, write_envi

NM = np.arange(400.0, 1000, 50)
LEAF, WHITE = np.linspace(0.05, 0.6, 12).round(4), np.linspace(900, 300, 12)


def asd(folder, version=b"as7", white=WHITE):
    head = bytearray(version.ljust(484, b"\0"))
    struct.pack_into("<B4xffB4xH", head, 186, 1, 400, 50, 2, 12)
    tail = struct.pack("<h16xH", -1, 2) + b"ok" + white.tobytes()
    (path := folder / "leaf.asd").write_bytes(head + (LEAF * WHITE).tobytes() + tail)
    return path


def lines(*columns):
    return "".join("\t".join(map(str, row)) + "\r\n" for row in zip(*columns, strict=True))


def sig(folder):
    rows = lines(NM, WHITE, WHITE * LEAF, 100 * LEAF).replace(".", ",")
    (path := folder / "leaf.sig").write_text(f"/*** SIG ***/\nname= a.sig\ndata= \n{rows}")
    return path


def sed(folder, last="Reflect. %"):
    columns = {"Wvl": NM, "Rad. (Ref.)": WHITE, "Rad. (Target)": WHITE * LEAF} | (
        {last: 100 * LEAF} if last else {}
    )
    (path := folder / "leaf.sed").write_text(
        "Channels: 12\nData:\n" + "\t".join(columns) + "\n" + lines(*columns.values())
    )
    return path


def ecostress(folder):
    heading = (
        "Name: leaf\nType: vegetation\nX Units: Wavelength (micrometers)\nY Units:Reflectance "
        "(percent)\n\n"
    )
    (path := folder / "v.spectrum.txt").write_text(heading + lines(NM / 1000, 100 * LEAF))
    return path


def usgs(folder):
    (folder / "splib07a_Wavelengths_ASD.txt").write_text(
        " splib07a Record=1: Wavelengths ASD 0.4-1 microns\n" + lines(NM / 1000)
    )
    (folder / "splib07a_Wavelengths_BECK.txt").write_text(
        " splib07a Record=2: Wavelengths BECK microns\n" + lines(NM / 500)
    )
    (folder / "ChapterV").mkdir()
    (path := folder / "ChapterV/splib07a_Leaf_ASDFRa_AREF.txt").write_text(
        " splib07a Record=9: leaf   ASDFRa AREF\n" + lines(LEAF)
    )
    return path


def enmap_box(folder):
    profile = json.dumps({"x": (NM / 1000).tolist(), "y": LEAF.tolist(), "xUnit": "Micrometers"})
    with closing(sqlite3.connect(path := folder / "x.gpkg")) as database, database:
        database.executescript(
            "PRAGMA page_size = 512; CREATE TABLE a (fid, geom, name, profiles, Type)"
        )
        rows = [(1, b"GP", "leaf", profile.encode(), "vegetation"), (2, None, "none", None, None)]
        database.executemany("INSERT INTO a VALUES (?, ?, ?, ?, ?)", rows)
    return path


READERS = (asd, sig, sed, ecostress, usgs, enmap_box)


@pytest.mark.parametrize(
    "make",
    [*READERS, lambda f: sed(f, "Tgt./Ref. %"), lambda f: sed(f, ""), lambda f: usgs(f).parents[1]],
)
def test_each_gives_reflectance(tmp_path, make):
    (spectrum,) = read_library(make(tmp_path))
    assert spectrum.name.split()[0] == "leaf"
    assert_allclose([spectrum.values, spectrum.wavelengths], [LEAF, NM])
    assert spectrum.notes == ()
    assert make not in (ecostress, enmap_box) or spectrum.attributes == {"Type": "vegetation"}


@pytest.mark.parametrize(
    "make",
    [
        *READERS,
        lambda f: write(f / "x.xlsx", TABLES["long"]),
        lambda f: write(f / "x.csv", TABLES["long"]),
    ],
)
def test_damaged_files_raise_only_our_error(tmp_path, make):
    path = make(tmp_path)
    damaging(path, lambda: read_library(path))


@pytest.mark.parametrize("version", range(2, 9))
def test_every_later_version_of_asd_has_its_white_reference(tmp_path, version):
    assert_allclose(read_library(asd(tmp_path, b"as%d" % version))[0].values, LEAF)


@pytest.mark.parametrize("changes", [{"version": b"ASD"}, {"white": 0 * WHITE}])
def test_counts_without_a_white_reference_are_not_passed_off_as_reflectance(tmp_path, changes):
    assert "not reflectance" in read_library(asd(tmp_path, **changes))[0].notes[0]


def test_a_usgs_record_without_its_wavelengths(tmp_path):
    path = usgs(tmp_path)
    for listed in tmp_path.glob("*.txt"):
        listed.unlink()
    with pytest.raises(HsuError, match="Wavelengths file"):
        read_library(path)


def write_sli(folder, names, **fields):
    values = np.tile(LEAF[:, None], (len(names), 1, 1)) * 1e4
    return write_envi(
        folder / "x.sli",
        values,
        file_type="ENVI Spectral Library",
        spectra_names=names,
        wavelength=NM,
        **fields,
    )


@pytest.mark.parametrize(
    ("table", "classes", "is_noted"),
    [
        ("Name,level 1\nb,two\na,one\n", ["one", "two"], False),
        ("spectra names;level 1\nx;one\ny;two\n", ["one", "two"], True),
        ("name,level 1\nz,one\n", [None, None], True),
    ],
)
def test_an_envi_librarys_class_table(tmp_path, table, classes, is_noted):
    (tmp_path / "x.csv").write_text(table)
    library = open_library(
        write_sli(tmp_path, ["a", "b"], z_plot_titles=["nm", "reflectance [*10000]"])
    )
    assert [spectrum.attributes.get("level 1") for spectrum in library.spectra] == classes
    assert bool(library.notes) == is_noted
    assert_allclose(library.spectra[0].values, LEAF)


def test_usgss_error_bars_are_not_spectra(tmp_path):
    names = [
        "Wavelengths in microns 224ch",
        "Resolution in microns",
        "Talc",
        "error bars to preceding",
    ]
    assert [spectrum.name for spectrum in read_library(write_sli(tmp_path, names))] == ["Talc"]


def test_a_folder_is_one_library(tmp_path):
    for make in (asd, sig, sed, lambda folder: write_sli(folder, ["a", "b"])):
        make(tmp_path)
    (tmp_path / "x.csv").write_text("name,class\na,1\nb,2\n")
    (tmp_path / "readme.txt").write_text("Measured in May")
    library = open_library(tmp_path)
    assert sorted(s.attributes["file"] for s in library.spectra) == [
        "leaf.asd",
        "leaf.sed",
        "leaf.sig",
        "x.sli",
        "x.sli",
    ]
    assert "passed over 1 file. readme.txt" in library.notes[0]


@pytest.mark.parametrize("turned", [False, True])
def test_a_matrix_with_more_spectra_than_bands(tmp_path, turned):
    W = smooth_spectra(np.random.default_rng(0), 60, 200)
    savemat(tmp_path / "x.mat", {"sign": W.T if turned else W})
    assert_allclose([spectrum.values for spectrum in read_library(tmp_path / "x.mat")], W.T)
