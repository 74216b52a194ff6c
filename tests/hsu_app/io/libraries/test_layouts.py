"""Tables in the many shapes that people give them."""

import json

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, HsuError, read_library
from hsu_app.core import limits
from hsu_app.core.errors import AmbiguousFile
from hsu_app.io.libraries.opening import open_library
from hsu_app.io.libraries.tables import parsing, text, text_rows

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
        monkeypatch.setattr(parsing, "_CELLS_AT_ONCE", 7)
        monkeypatch.setattr(parsing, "_FIRST_ROWS", 6)
        monkeypatch.setattr(text, "_SEARCHED_CHARACTERS", 150)
        monkeypatch.setattr(text_rows, "_CHARACTERS_AT_ONCE", 150)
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
    assert library.spectra[0].band_names == tuple(f"B{n}" for n in range(2, 8))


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
        ([[nm, f"{a} {nm}", b] for nm, a, b in DOWN], "'0.2 700' where a number"),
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
    assert "or none: a, b" in open_library(write(tmp_path / "y.csv", rows)).notes[0]


@pytest.mark.parametrize("odd", ['"two\nlines"', ' "a, b"', '"a, b"', "# c"])
@pytest.mark.parametrize("place", range(8, 12))
def test_an_odd_name_deep_in_a_table_reads_the_same_in_pieces(tmp_path, monkeypatch, odd, place):
    names = [odd if i == place else f"leaf {i}" for i in range(16)]
    content = "400,500,600,name\n" + "".join(
        f"0.1,0.2,0.{i + 1},{name}\n" for i, name in enumerate(names)
    )
    (path := tmp_path / "x.csv").write_text(content)
    whole = read_library(path)
    monkeypatch.setattr(parsing, "_CELLS_AT_ONCE", 12)
    monkeypatch.setattr(parsing, "_FIRST_ROWS", 6)
    assert len(whole) == 16
    assert read_library(path) == whole


def written(tmp_path, content, name="x.txt"):
    (tmp_path / name).write_text(content)
    return tmp_path / name


def lines_of(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def test_a_table_that_could_run_either_way_is_settled_by_the_cube_or_the_user(tmp_path):
    path = written(tmp_path, lines_of([*VALUES[:, ::-1], VALUES[0, [2, 0, 5, 1, 4, 3]]]))
    with pytest.raises(AmbiguousFile, match=r"3 spectra of 6 bands.*library_layout=.rows") as asked:
        open_library(path)
    assert {each.options["library_layout"] for each in asked.value.readings} == {"rows", "columns"}
    for bands, count in ((6, 3), (3, 6)):
        assert (
            len(open_library(path, None, Cube.from_array(np.ones((2, 2, bands)))).spectra) == count
        )
    assert len(read_library(path, layout="rows")) == 3
    assert len(open_library(path, "columns", Cube.from_array(np.ones((2, 2, 6)))).spectra) == 6


def test_a_layout_that_the_table_cannot_have_is_passed_over_with_a_note(tmp_path):
    library = open_library(write(tmp_path / "x.csv", [HEADING, *DOWN]), "long")
    assert [each.name for each in library.spectra] == NAMES
    assert "cannot have a value in each row" in library.notes[0]


@pytest.mark.parametrize("first", [["plot", "x", "y", "cover"], ["height", "weight", "age", "pH"]])
def test_a_table_without_spectra_is_refused(tmp_path, first):
    rows = np.random.default_rng(0).random((40, 4)).round(3).tolist()
    if first[0] == "plot":
        rows = [[name, *row[1:]] for name, row in zip(["oak", "fir"] * 20, rows, strict=True)]
    with pytest.raises(HsuError, match="does not seem to hold spectra"):
        read_library(write(tmp_path / "x.csv", [first, *rows]))


def test_small_whole_numbers_are_bands_and_not_micrometres(tmp_path):
    rows = [["", "labels", *range(2, 8)], *([n, k, *v] for k, (n, *v) in enumerate(ACROSS, 1))]
    grass, _ = read_library(write(tmp_path / "x.csv", rows))
    assert (grass.wavelengths, grass.bands) == (None, (2, 3, 4, 5, 6, 7))
    assert_allclose(grass.values, VALUES[0])


def test_a_comment_heads_the_columns_and_a_deviation_is_no_material(tmp_path):
    heading = "#Wavelength in nm, mean reflectance of the plot, standard deviation of 20 scans\n"
    path = written(tmp_path, heading + lines_of([nm, a, 0.01] for nm, a, _ in DOWN), "grass.txt")
    [grass] = read_library(path)
    assert (grass.name, grass.values) == ("grass", tuple(VALUES[0]))


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ([["wl", "Min", "Mean", "Max"], *([nm, a / 2, a, a * 2] for nm, a, _ in DOWN)], ["x"]),
        ([["wl", "SD 12", "Max's field"], *DOWN], ["SD 12", "Max's field"]),
        ([["wl", "grass", "scans"], *([nm, a, 20] for nm, a, _ in DOWN)], ["grass"]),
        ([["name", *NM], *ACROSS, ["Mean", *VALUES.mean(axis=0)]], NAMES),
        (
            [["name", "stat", *NM], ["grass", "mean", *VALUES[0]], ["grass", "sd", *VALUES[1]]],
            ["grass"],
        ),
    ],
)
def test_statistics_are_no_materials(tmp_path, rows, names):
    library = read_library(write(tmp_path / "x.csv", rows))
    assert [each.name for each in library] == names
    assert_allclose(library[0].values, VALUES[0])


def test_a_comma_inside_tab_separated_fields(tmp_path):
    content = lines_of(([f"{nm}.0, {a}", f"{nm}.0, {b}"] for nm, a, b in DOWN), "\t")
    assert_allclose([each.values for each in read_library(written(tmp_path, content))], VALUES)


def test_a_heading_without_a_corner_as_r_writes_it(tmp_path):
    content = '"wavelength" "grass" "dry soil"\n'
    content += lines_of([f'"{i}"', *row] for i, row in enumerate(DOWN, 1))
    library = read_library(written(tmp_path, content))
    assert [(each.name, each.wavelengths) for each in library] == [(n, tuple(NM)) for n in NAMES]


def test_wavelengths_in_alphabetical_order_are_put_in_their_own(tmp_path):
    rows = [["name", "wl_1000", "wl_1600", "wl_500", "wl_700"], ["grass", 0.5, 0.3, 0.1, 0.2]]
    [grass] = read_library(write(tmp_path / "x.csv", rows))
    assert (grass.wavelengths, grass.values) == ((500, 700, 1000, 1600), (0.1, 0.2, 0.5, 0.3))


def test_widths_and_a_list_of_good_bands_go_with_the_wavelengths(tmp_path):
    rows = [["nm", "FWHM", "bbl", "grass"], *([nm, 9.5, int(nm != 600), a] for nm, a, _ in DOWN)]
    [grass] = read_library(write(tmp_path / "x.csv", rows))
    assert (grass.widths[0], grass.values[1:3]) == (9.5, (0.1, None))


def test_a_first_column_that_could_be_wavelengths_or_a_spectrum_is_refused(tmp_path):
    rows = [
        ["soil", "grass"],
        *zip([900, 1300, 1500, 2200, 2400], [400, 900, 500, 4000, 3000], strict=True),
    ]
    with pytest.raises(HsuError, match="could be wavelengths or a spectrum"):
        read_library(write(tmp_path / "x.csv", rows))


def test_regions_of_interest_are_classes(tmp_path):
    content = "; ENVI Output of ROIs (5.6)\n; Number of ROIs: 2\n;\n"
    content += "".join(f"; ROI name: {n}\n; ROI npts: {k}\n" for k, n in enumerate(NAMES, 1))
    content += ";   ID   X   Y  Map X  Map Y  " + "  ".join(f"B{n}" for n in range(1, 7)) + "\n"
    rows = [[1, 5, 3, 4e5, 5e6, *VALUES[k]] for k in (0, 1, 1)]
    library = read_library(written(tmp_path, content + lines_of([rows[0], [], *rows[1:]])))
    assert [each.attributes["class"] for each in library] == [NAMES[k] for k in (0, 1, 1)]
    assert_allclose([each.values for each in library], VALUES[[0, 1, 1]])
    assert library[0].band_names is None  # ENVI's B1, B2, … only count
    with pytest.raises(HsuError, match="does not have the pixels"):
        read_library(written(tmp_path, content + lines_of(rows[:2])))


def test_profiles_in_geojson(tmp_path):
    features = [
        {
            "type": "Feature",
            "geometry": None,
            "properties": {"name": n, "profiles": {"x": NM, "y": v}},
        }
        for n, *v in ACROSS
    ]
    library = read_library(written(tmp_path, json.dumps({"features": features}), "x.geojson"))
    assert [(each.name, each.wavelengths) for each in library] == [(n, tuple(NM)) for n in NAMES]
    assert_allclose([each.values for each in library], VALUES)


def test_short_rows_under_a_vast_heading_are_refused(tmp_path, monkeypatch):
    path = written(tmp_path, "wl,grass" + "," * 100 + "\n" + lines_of((r[:2] for r in DOWN), ","))
    assert len(read_library(path)) == 1
    monkeypatch.setattr(limits, "MAX_LEFT_OUT_CELLS", 599)
    with pytest.raises(HsuError, match="Remove the empty columns"):
        read_library(path)


RISING = [0.3, 0.35, 0.45, 0.5, 0.7, 0.8]


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        ([["sample", *NM], *([f"B{k}", *v] for k, v in enumerate(VALUES, 1))], ["B1", "B2"]),
        ([["name", *NAMES], *DOWN], NAMES),
        ([["Unnamed: 0", "Na", "None"], *DOWN], ["Na", "None"]),
        ([["wavelength", "Panel 50 %", "Panel 5 %"], *DOWN], ["Panel 50 %", "Panel 5 %"]),
        (
            [
                ["wl", "edge", "center", "far"],
                *([w, a, r, b] for (w, a, b), r in zip(DOWN, RISING, strict=True)),
            ],
            ["edge", "center", "far"],
        ),
        ([["name", "wl", "value", "unit"], *([n, w, 100 * v, "%"] for n, w, v in LONG)], NAMES),
    ],
)
def test_names_that_could_be_taken_for_something_else(tmp_path, rows, names):
    library = read_library(write(tmp_path / "x.csv", rows))
    assert [(each.name, each.wavelengths) for each in library] == [(n, tuple(NM)) for n in names]
    assert_allclose(library[0].values, VALUES[0])


def test_a_long_table_with_flags_and_spectra_that_share_no_band(tmp_path):
    rows = [[n, w + 1000 * (n != "grass"), v, int(w != 500)] for n, w, v in LONG]
    grass, soil = read_library(write(tmp_path / "x.csv", [["name", "wl", "value", "valid"], *rows]))
    assert (grass.values[:3], soil.wavelengths[0]) == ((0.04, None, 0.06), 1400)


def test_numbers_that_are_not_used_are_named(tmp_path):
    rows = [["class", "Blue", "Green", "Red", "NIR", "MIR1", "MIR2"], *ACROSS]
    assert "MIR1, MIR2" in open_library(write(tmp_path / "x.csv", rows)).notes[0]
    rows = [HEADING, *([w, a, b if w == 400 else "#DIV/0!"] for w, a, b in DOWN)]
    assert "than numbers: dry soil" in open_library(write(tmp_path / "x.csv", rows)).notes[0]


def test_bands_keep_both_their_names_and_their_wavelengths(tmp_path):
    rows = [["band", *HEADING], *([f"SR_B{k}", *row] for k, row in enumerate(DOWN, 2))]
    grass, _ = read_library(write(tmp_path / "x.csv", rows))
    assert (grass.band_names[0], grass.wavelengths[0]) == ("SR_B2", 400)
