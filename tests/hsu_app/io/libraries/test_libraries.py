import contextlib
import itertools
import sys

import numpy as np
import pytest
import spectral
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.io import savemat

from hsu_app import HsuError, read_library
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.containers.envi.writing import write_library
from hsu_app.io.libraries.opening import Library
from hsu_app.io.writers.endmembers_csv import write_endmembers
from tests.support import write_envi

NM, NAMES = [400, 500, 600.5, 700], ["dry soil", "Forêt"]
VALUES = np.array([[0.1, 0.25, 0.3, 0.2], [0.5, 0.4, 0.125, 0.75]])
COLUMNS = "wavelength,dry soil,Forêt\n400,0.1,0.5\n500,0.25,0.4\n600.5,0.3,0.125\n700,0.2,0.75\n"
ROWS = "Class,400,500,600.5,700\ndry soil,0.1,0.25,0.3,0.2\nForêt,0.5,0.4,0.125,0.75\n"
PLOT = (
    "ENVI ASCII Plot File [Wed Jun 09 12:17:59 2021]\nColumn 1: Wavelength\nColumn 2: dry soil~~1\n"
    "Column 3: Forêt~~2\n 0.4  0.1  0.5\n 0.5  0.25  0.4\n 0.6005  0.3  0.125\n 0.7  0.2  0.75\n"
)
HABITS = {
    "plain": str,
    "european": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "title and blanks": lambda text: "Field survey 2024\n\n" + text.replace("\n", "\n,,\n"),
    "declared": lambda text: "sep=;\n" + text.replace(",", ";"),
    "quoted": lambda text: "\n".join(
        '"' + line.replace(",", '","') + '"' for line in text.splitlines()
    ),
    "empty columns": lambda text: "\n".join(f",{line},," for line in text.splitlines()),
    "percent": lambda text: text.replace("0.25", "25%"),
    "remarks": lambda text: text.replace("\n", ",checked\n"),
    "footnote": lambda text: text + "\nSource: our own\n",
}


def check(library):
    assert [spectrum.name for spectrum in library] == NAMES
    assert_allclose([spectrum.values for spectrum in library], VALUES, rtol=1e-6)
    assert_allclose(library[0].wavelengths, NM)


@pytest.mark.parametrize("text", [COLUMNS, ROWS], ids=["columns", "rows"])
@pytest.mark.parametrize(
    ("habit", "encoding"), list(zip(HABITS, itertools.cycle(["utf-8-sig", "utf-16", "cp1252"])))
)
def test_tables_as_spreadsheets_save_them(tmp_path, text, habit, encoding):
    (tmp_path / "x.csv").write_bytes(HABITS[habit](text).encode(encoding))
    check(read_library(tmp_path / "x.csv"))


@pytest.mark.parametrize(
    "text",
    [PLOT, PLOT.replace("Column ", "Column\xa0"), COLUMNS.replace("êt\n", "êt\nnm,-,-\n")],
    ids=["plot", "hard spaces", "units row"],
)
def test_other_headings(tmp_path, text):
    (tmp_path / "x.txt").write_text(text, "utf-8")
    check(read_library(tmp_path / "x.txt"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (COLUMNS.replace("0.25", "oops"), "Line 3 .*'oops'"),
        (COLUMNS.replace("0.25", "0,25"), "Line 3 .*4 cells"),
        (COLUMNS.replace("0.1,", "about 0.1,"), "Line 2"),
        (ROWS.replace("400", ""), "lacks a wavelength"),
        (COLUMNS[:-6], "Line 5"),
        ("nm;a\n400;1,250\n500;2,500\n", "decimals or thousands"),
        ("just words\n", "no table"),
        ("", "no table"),
    ],
)
def test_faulty_tables_name_the_place(tmp_path, text, message):
    (tmp_path / "x.csv").write_text(text, "utf-8")
    with pytest.raises(HsuError, match=message):
        read_library(tmp_path / "x.csv")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has a code page of its own")
def test_an_unknown_code_page_is_refused(tmp_path):
    (tmp_path / "x.csv").write_bytes(COLUMNS.replace("Forêt", "Лес").encode("cp1251"))
    with pytest.raises(HsuError, match="UTF-8"):
        read_library(tmp_path / "x.csv")


@settings(max_examples=30)
@given(
    st.sampled_from([COLUMNS, ROWS, PLOT]),
    st.integers(0, 999),
    st.integers(0, 30),
    st.text(',;"\n 09.e-x%', max_size=5),
)
def test_a_damaged_table_raises_only_our_error(tmp_path, text, place, length, noise):
    place %= len(text)
    (tmp_path / "x.csv").write_text(text[:place] + noise + text[place + length :], "utf-8")
    with contextlib.suppress(HsuError):
        assert read_library(tmp_path / "x.csv")


def test_sli_with_offset_scale_and_fill(tmp_path):
    fields = {"file_type": "ENVI Spectral Library", "spectra_names": NAMES, "wavelength": NM}
    stored = 100 * VALUES[..., None]
    write_envi(tmp_path / "x.sli", stored, header_offset=16, reflectance_scale_factor=100, **fields)
    check(read_library(tmp_path / "x.hdr"))
    stored[0, 1] = -1.23e34
    assert read_library(write_envi(tmp_path / "x.sli", stored, **fields))[0].values[1] is None


@pytest.mark.parametrize("M", [VALUES, VALUES.T])
def test_matlab(tmp_path, M):
    savemat(
        tmp_path / "x.mat",
        {"M": M, "cood": np.array(NAMES, object), "waveLength": NM, "A": np.ones((2, 99))},
    )
    check(read_library(tmp_path / "x.mat"))


@pytest.mark.parametrize("wavelengths", [None, np.array(NM)])
def test_our_csv_keeps_names_as_text(tmp_path, wavelengths):
    names = ["=SUM(A1)", 'a,"b"', "'+x", "12", "水", "wavelength"]
    write_endmembers(
        tmp_path / "e.csv", names, np.ones((4, 6)), np.array([2, 3, 7, 9]), wavelengths
    )
    assert ",'=SUM(A1)," in (tmp_path / "e.csv").read_text("utf-8")
    library = read_library(tmp_path / "e.csv")
    assert [spectrum.name for spectrum in library] == names
    assert library[0].bands == (2, 3, 7, 9)


def test_spectral_reads_our_library(tmp_path):
    write_library(tmp_path / "x.sli", VALUES.T, ["a, b", "c"], np.array(NM), "Nanometers")
    library = spectral.envi.open(str(tmp_path / "x.hdr"), str(tmp_path / "x.sli"))
    assert (len(library.names), library.bands.centers) == (2, NM)
    assert_allclose(library.spectra, VALUES, rtol=1e-6)


def test_a_long_name_is_outlined_in_whole_words():
    spectra = (Spectrum("Mean SVC 'Red Metal' reflectance spectrum", [0.1, 0.2]),)
    assert "(Mean SVC 'Red Metal'…)" in Library("field", spectra, "a table", ()).outline()
