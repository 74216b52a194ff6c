"""The three writers of CSV, by the lines that they write."""

import numpy as np
import pytest

from hsu_app.core.spectrum import Spectrum
from hsu_app.core.table import Table
from hsu_app.io.writers.class_library_csv import write_class_library
from hsu_app.io.writers.endmembers_csv import write_endmembers
from hsu_app.io.writers.tables import write_table

# A name from a file's name may hold a byte that is no UTF-8.
STRAY_BYTE = "a\udcffb"


def lines_of(path):
    return path.read_bytes().decode().split("\r\n")[:-1]


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        (1 / 3, "0.33333333333"),
        (5_123_456.789_01, "5123456.789"),  # a northing keeps its millimetres
        (-2.0, "-2"),
        (123_456_789_012_345, "123456789012345"),
        (None, ""),
        (True, "True"),
        ("Forêt, 水", '"Forêt, 水"'),
        (STRAY_BYTE, "a?b"),
        ("=1+2", "'=1+2"),
        ("-1+2", "'-1+2"),
        ("-12", "-12"),
        ("-1.5e-3", "-1.5e-3"),
        ("-1,5E+3", '"-1,5E+3"'),
    ],
)
def test_a_table_keeps_numbers_and_marks_formulas(tmp_path, value, cell):
    write_table(tmp_path / "t.csv", Table([{"id": 7, "=x": value}, {"id": 8, "=x": "b"}]))
    assert lines_of(tmp_path / "t.csv") == ["id,'=x", f"7,{cell}", "8,b"]


@pytest.mark.parametrize(
    ("wavelengths", "first", "second"),
    [(np.array([450.123456789, 2200.0]), "450.1234568", "2200"), (None, "", "")],
)
def test_endmembers_have_a_row_for_each_band(tmp_path, wavelengths, first, second):
    values = np.array([[1 / 3, 0.25, 7], [2e-7, 1200, -0.5]])
    names = ["=a", "Forêt", STRAY_BYTE]
    write_endmembers(tmp_path / "e.csv", names, values, np.array([3, 9]), wavelengths)
    assert lines_of(tmp_path / "e.csv") == [
        "band,wavelength_nm,'=a,Forêt,a?b",
        f"3,{first},0.333333333,0.25,7",
        f"9,{second},2e-07,1200,-0.5",
    ]


@pytest.mark.parametrize(
    ("wavelengths", "titles"),
    [
        (np.array([450.123456789, 500, 550, 600]), "450.1234568 nm,550 nm,600 nm"),
        (None, "band 1,band 3,band 4"),
    ],
)
def test_a_class_library_leaves_out_only_the_bands_that_no_spectrum_has(
    tmp_path, wavelengths, titles
):
    spectra = [
        Spectrum("=oak", [1, 2], attributes={"class": "tree"}),
        Spectrum(STRAY_BYTE, [1, 2], attributes={"class": "=roof"}),
    ]
    values = np.array([[1 / 3, 0.5], [np.nan, np.nan], [0.25, np.nan], [0.75, 2]])
    write_class_library(tmp_path / "c.csv", spectra, values, wavelengths)
    assert lines_of(tmp_path / "c.csv") == [
        f"name,class,{titles}",
        "'=oak,tree,0.3333333333333333,0.25,0.75",
        "a?b,'=roof,0.5,,2.0",
    ]
