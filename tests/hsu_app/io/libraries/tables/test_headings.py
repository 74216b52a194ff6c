"""What a table's titles and cells mean, one at a time."""

from pathlib import Path

import numpy as np
import pytest

from hsu_app import HsuError
from hsu_app.io.libraries.scaling import divisor_in, is_percent_or_scaled
from hsu_app.io.libraries.tables import headings as h
from hsu_app.io.libraries.tables.numbers import decimal_mark_of, is_number, to_number
from hsu_app.io.libraries.tables.scales import divisor_of_spectrum, without_scale


@pytest.mark.parametrize(
    ("test", "titles", "others"),
    [
        (
            h.is_wavelength,
            "Wavelength (nm)|wave_number|WL|centre wvl|wv|lambda|λ/nm|band centre|center (um)|Wave"
            f"|Wellenlänge|Longueur d'onde|µm|[nm]|cm-1|nm.1|wavelength {'x' * 38}",
            f"wl_400|wl_0.4|owl|center field|wavelength {'x' * 39}",
        ),
        (h.is_band, "Band|channels|band_no.|band number|Channel index|band name|band#", "band 4"),
        (h.is_width, f"FWHM (nm)|bandwidth|band_width|fwhm {'x' * 194}", f"width|fwhm {'x' * 195}"),
        (h.is_good_band, "bbl|Valid|good|good_bands|good wavelength", "bad|good soil"),
        (
            h.is_counter,
            "Unnamed: 0|ID|row_id|OBJECTID|fid|system:index|index|n|No.|Nr|#|row|...1",
            "sample id|grid",
        ),
        (h.is_position, "X|Map Y|file_x|UTM x|lat|Longitude|long|easting|northing", "z|xy"),
        (h.is_units, "Unit|Measurement Units|Y units", "unitless"),
        (h.is_class, "Class|type|category|cover", "name"),
        (
            h.is_name,
            "Name|spectra_names|material|mineral|label|endmember|target|Latin Species|sample"
            "|spectrum no.|filename|site name|class",
            "site|id",
        ),
        (
            h.is_quantity,
            f"Reflectance (%)|Rrs|value.1|mean|Y|R|DN|unitless|percent|nm|-|reflectance factor"
            f"|refl in % of the plot|refl{'x' * 35}",
            f"grass|grass reflectance|refl{'x' * 36}",
        ),
        (
            h.is_spread,
            "standard deviation|grass std dev|stderr|uncertainty|variance|grass_sd|STD|se|sigma"
            "|err|error|min|Maximum:|count|cv",
            "SD 12|mean|mine",
        ),
        (h.is_summary, "Grand Total|sum|Mean|average|avg|median:|sd", "summer|mean grass"),
        (h.is_of_no_spectrum, "sd|fwhm|x|wl|bbl", "y|value|grass"),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_the_titles_of_each_kind(test, titles, others):
    assert [title for title in titles.split("|") if not test(title)] == []
    assert [title for title in others.split("|") if test(title)] == []


@pytest.mark.parametrize(
    "marked",
    [
        "grass|*Grass_SD|soil sd|*sd|*Total|*oak variance",
        "grass_mean|*grass_max|*reflectance min",
        "grass|Mean",
        "grass|soil|*Mean",
        "*min|Mean|*Median",
        "Mean|grass|soil",
    ],
)
def test_which_titles_are_statistics_of_the_others(marked):
    expected = [title.startswith("*") for title in marked.split("|")]
    assert h.statistics_among(marked.replace("*", "").split("|")) == expected


@pytest.mark.parametrize(
    ("titles", "series"),
    [
        ("name|X350|x351,5|B2", {1: 350, 2: 351.5}),
        ("R400|R500 nm|R600 (nm)|R700b", {0: 400, 1: 500, 2: 600}),
        ("Band 3 (450 nm)|Band 4 (0.5um)", {0: 450, 1: 0.5}),
        ("sd 1|sd 2|3 sd|4 sd|R5", {4: 5}),
        ("name", {}),
    ],
)
def test_the_largest_series_of_numbered_titles(titles, series):
    assert h.numbered_series(titles.split("|")) == series


def test_the_column_that_best_names_the_spectra():
    ranked = {"name": "1", "species": "a", "file": "a", "class": "a", "site": "é", "label": "2"}
    columns = {title: ["", cell] for title, cell in (ranked | {"n": "3"}).items()}
    for best in list(columns):
        assert h.name_column({"names": ["", ""]} | dict(reversed(columns.items()))) == best
        del columns[best]
    assert h.name_column({"names": [""]}) is None


@pytest.mark.parametrize(
    ("mark", "numbers"),
    [
        (".", {"1,250": 1250, "1.250": 1.25, "0,250": 0.25, "1,250,000.5": 1_250_000.5}),
        (",", {"1,250": 1.25, "1.250": 1250, "0.250": 0.25, "-1.250,5": -1250.5}),
        (
            ".",
            {",5": 0.5, "+4E-2": 0.04, "−2": -2, "25 %": 0.25, "-1 250": -1250, "1'250.5": 1250.5},
        ),
    ],
)
def test_numbers_as_people_write_them(mark, numbers):
    assert {cell: to_number(cell, mark) for cell in numbers} == numbers
    assert all(map(is_number, numbers))


def test_what_is_no_number():
    cells = ("", "nan", "inf", "1_000", "1 25", "4e", "1.2.3")
    assert not any(map(is_number, cells))
    assert np.isnan([to_number(cell, ".") for cell in (*cells, "1.250.000")]).all()


def test_the_decimal_mark_is_the_one_that_more_cells_must_have():
    marks = {
        "1.250 a,b": ".",
        "1,250 0.5": ".",
        "1.250 0,5": ",",
        "0.5 0,5": ".",
        "0.5 0,5 1,5": ",",
    }
    assert {cells: decimal_mark_of(iter(cells.split()), Path("x")) for cells in marks} == marks
    with pytest.raises(HsuError, match="In x, the comma in 1,250 could mark decimals or thousands"):
        decimal_mark_of(["1.500", "1,250", "2,500"], Path("x"))


def test_the_divisor_that_a_text_states():
    divisors = dict.fromkeys(("(%)", "Percent", "per cent", "pct", "x100"), 100)
    divisors |= {"*1000": 1000, "× 10000": 1e4, "scaled by 10,000": 1e4, "% scaled 1000": 1000}
    divisors |= dict.fromkeys(("50 %", "50%", "x10", "x100000", "reflectance"), 1)
    assert {text: divisor_in(text) for text in divisors} == divisors


def test_values_over_one_and_a_half_are_no_fractions():
    assert is_percent_or_scaled(np.array([np.nan, 1.51]))
    assert not is_percent_or_scaled(np.array([1.5, -9, 1e30]))


@pytest.mark.parametrize(
    ("title", "name", "divisor"),
    [
        ("grass (%)", "grass", 100),
        ("grass %", "grass", 100),
        ("grass [Reflectance x10000]", "grass", 10_000),
        ("reflectance in percent", "reflectance in percent", 100),
        ("cover 50 %", "cover 50 %", 1),
        ("percent grass", "percent grass", 1),
    ],
)
def test_a_scale_in_a_spectrums_title(title, name, divisor):
    assert (without_scale(title), divisor_of_spectrum(title, [])) == (name, divisor)
    assert divisor_of_spectrum(name, ["nm", "x1000"]) == 1000
