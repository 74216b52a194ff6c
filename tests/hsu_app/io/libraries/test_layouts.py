"""Tables in the many shapes that people give them."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from hsu_app import HsuError, read_library
from hsu_app.io.libraries import cells, text_tables
from hsu_app.io.libraries.opening import open_library

NM, NAMES = [400, 500, 600, 700, 800, 900], ["grass", "dry soil"]
VALUES = np.array([[0.04, 0.1, 0.06, 0.2, 0.5, 0.48], [0.1, 0.15, 0.2, 0.24, 0.3, 0.33]])
DOWN = [[nm, *pair] for nm, pair in zip(NM, VALUES.T.tolist(), strict=True)]
ACROSS = [[name, *values] for name, values in zip(NAMES, VALUES.tolist(), strict=True)]
LONG = [[name, nm, v] for name, *values in ACROSS for nm, v in zip(NM, values, strict=True)]
HEADING = ["wavelength", *NAMES]
TABLES = {
    "row counter": [["", *HEADING], *([i, *row] for i, row in enumerate(DOWN))],
    "named counter": [["ID", *HEADING], *([i + 7, *row] for i, row in enumerate(DOWN))],
    "counter of spectra": [["", "species", *NM], *([i, *row] for i, row in enumerate(ACROSS))],
    "long": [["name", "wavelength", "reflectance"], *LONG],
    "long, by wavelength": [
        ["site", "plot", "wl", "value", "label"],
        *(["A", 1, nm, v, n] for n, nm, v in sorted(LONG, key=lambda r: r[1])),
    ],
    "pairs": [["nm", "grass", "nm", "dry soil"], *([nm, a, nm, b] for nm, a, b in DOWN)],
    "pairs under names": [
        ["grass", "", "dry soil", ""],
        ["Wavelength (nm)", "R", "Wavelength (nm)", "R"],
        *([nm, a, nm, b] for nm, a, b in DOWN),
    ],
    "wavenumbers": [["Wavenumber (cm-1)", *NAMES], *([1e7 / nm, a, b] for nm, a, b in DOWN)],
    "exponents": [["name", f"{NM[0]:.3E}", *NM[1:]], *ACROSS],
    "from R": [["name", *(f"X{nm}" for nm in NM)], *ACROSS],
    "with units": [["name", *(f"R_{nm / 1000}um" for nm in NM)], *ACROSS],
    "band headings": [["name", *(f"Band {i} ({nm} nm)" for i, nm in enumerate(NM, 1))], *ACROSS],
    "total row": [["name", *NM], *ACROSS, ["Total", *VALUES.sum(axis=0)]],
    "total line": [HEADING, *DOWN, ["Total", *VALUES.sum(axis=1)]],
    "total column": [[*HEADING, "Total"], *([*row, sum(row[1:])] for row in DOWN)],
    "errors": [
        ["wavelength", "grass", "grass_sd", "dry soil"],
        *([nm, a, 0.01, b] for nm, a, b in DOWN),
    ],
    "percent": [
        ["wavelength", "grass (%)", "dry soil [%]"],
        *([nm, 100 * a, 100 * b] for nm, a, b in DOWN),
    ],
    "percent in a row": [HEADING, ["nm", "%", "%"], *([nm, 100 * a, 100 * b] for nm, a, b in DOWN)],
    "ecosis": [
        ["Cellulose", "Latin Species", "Measurement Units", *NM],
        *([12.5, n, "Percent", *100 * np.array(v)] for n, *v in ACROSS),
    ],
}


def write(path, rows):
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([None if cell == "" else cell for cell in row])
        book.save(path)
    else:
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.fixture(params=["x.csv", "x.xlsx", "in pieces.csv"])
def path(request, tmp_path, monkeypatch):
    if "pieces" in request.param:
        monkeypatch.setattr(cells, "_CELLS_AT_ONCE", 7)
        monkeypatch.setattr(cells, "_HEAD_ROWS", 6)
        monkeypatch.setattr(text_tables, "_CHARACTERS_AT_ONCE", 150)
    return tmp_path / request.param


@pytest.mark.parametrize("layout", TABLES)
def test_each_layout_gives_the_same_spectra(path, layout):
    library = read_library(write(path, TABLES[layout]))
    assert [spectrum.name for spectrum in library] == NAMES
    assert_allclose([spectrum.values for spectrum in library], VALUES)
    assert_allclose([spectrum.wavelengths for spectrum in library], [NM, NM])


@pytest.mark.parametrize(
    "names", [["1", "2"], ["2019", "2020", "2021"], ["sample_401", "sample_402", "sample_403"]]
)
def test_spectra_that_are_named_by_numbers(tmp_path, names):
    rows = [["wavelength", *names], *([nm, *[a] * len(names)] for nm, a, _ in DOWN)]
    assert [spectrum.name for spectrum in read_library(write(tmp_path / "x.csv", rows))] == names


def test_each_spectrum_keeps_its_own_wavelengths(path):
    rows = [
        ["nm", "grass", "nm", "dry soil"],
        *([nm, a, nm + 5, b] for nm, a, b in DOWN[:4]),
        [800, 0.5, "", ""],
    ]
    assert [s.wavelengths for s in read_library(write(path, rows))] == [
        (400, 500, 600, 700, 800),
        (405, 505, 605, 705),
    ]


@pytest.mark.parametrize("corner", ["class", "ID", "band"])
def test_bands_with_names_only(path, corner):
    rows = [
        [corner, *(f"B{n}" for n in range(2, 8))],
        *([n if corner != "ID" else i, *v] for i, (n, *v) in enumerate(ACROSS)),
    ]
    library = open_library(write(path, list(zip(*rows, strict=True)) if corner == "band" else rows))
    assert_allclose([spectrum.values for spectrum in library.spectra], VALUES)
    assert "lined up by their order" in library.notes[0]


@pytest.mark.parametrize("fill", [-9999, -999, -1.23e34, 65535, "NA"])
def test_fill_is_missing(path, fill):
    grass, soil = read_library(write(path, [HEADING, [400, fill, 0.1], *DOWN[1:]]))
    assert (grass.values[:2], soil.values[0]) == ((None, 0.1), 0.1)


def test_descriptive_columns_are_kept_as_text(path):
    rows = [
        ["id", "name", "class", *NM],
        *([f"00{i}", n, c, *v] for i, ((n, *v), c) in enumerate(zip(ACROSS, "AB", strict=True))),
    ]
    library = open_library(write(path, rows))
    assert library.spectra[1].attributes == {"id": "001", "class": "B"}
    assert "a spectrum in each row, named by 'name'" in library.description()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([HEADING, ["", 0.1, 0.2], *DOWN], "Line 2 .* lacks a wavelength"),
        ([HEADING, *DOWN, ["", 0.1, 0.2]], "Line 8 .* lacks a wavelength"),
        ([["wavelength", "reflectance"], *(row[1:] for row in LONG)], "repeat"),
        ([HEADING, *DOWN[:3], ["see", "the", "notes"], *DOWN[3:]], "Line 5 .*'see'"),
    ],
)
def test_what_cannot_be_read(tmp_path, rows, message):
    with pytest.raises(HsuError, match=message):
        read_library(write(tmp_path / "x.csv", rows))


def test_one_spectrum_of_zeros_is_kept_as_shade_and_blanks_are_reported(tmp_path):
    rows = [[*HEADING, "dark"], *([*r, 0] for r in DOWN)]
    assert open_library(write(tmp_path / "x.csv", rows)).spectra[-1].name == "dark"
    rows = [[*HEADING, "a", "b"], *([*r, 0, 0] for r in DOWN)]
    assert "or none: a, b" in open_library(write(tmp_path / "y.csv", rows)).spectra[0].notes[0]


@pytest.mark.parametrize("odd", ['"two\nlines"', ' "a, b"', '"a, b"', "# c"])
@pytest.mark.parametrize("place", range(8, 12))
def test_an_odd_name_deep_in_a_table_reads_the_same_in_pieces(tmp_path, monkeypatch, odd, place):
    names = [odd if i == place else f"leaf {i}" for i in range(16)]
    text = "400,500,600,name\n" + "".join(
        f"0.1,0.2,0.{i + 1},{name}\n" for i, name in enumerate(names)
    )
    (path := tmp_path / "x.csv").write_text(text)
    whole = read_library(path)
    monkeypatch.setattr(cells, "_CELLS_AT_ONCE", 12)
    monkeypatch.setattr(cells, "_HEAD_ROWS", 6)
    assert len(whole) == 16
    assert read_library(path) == whole
