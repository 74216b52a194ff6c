"""What each format of spectra gives besides its values, and what it refuses."""

import json
import struct

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from hsu_app import HsuError, read_library
from hsu_app.core import limits
from hsu_app.io.libraries import matlab
from hsu_app.io.libraries.formats import may_be_library
from hsu_app.io.libraries.library_format import Hints
from hsu_app.io.libraries.opening import open_library
from tests.support import write_envi


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


def asd(target, white=(), quantity=1, kind="<f4", first=350, step=1.5, was_taken=1):
    head = bytearray((b"as7" if white else b"ASD") + b" caf\xe9 \0old").ljust(484, b"\0")
    code = ["<f4", "<i2", "<f8"].index(kind)
    struct.pack_into("<B4xffB4xH", head, 186, quantity, first, step, code, len(target))
    reference = struct.pack("<H16xH", was_taken, 0) + np.array(white, kind).tobytes()
    return bytes(head) + np.array(target, kind).tobytes() + reference


@pytest.mark.parametrize("kind", ["<f4", "<i2", "<f8"])
def test_an_asd_file_with_a_number_for_its_suffix(write, kind):
    [leaf] = read_library(write("leaf.001", asd([1, 5, 3], [1, 0, 4], kind=kind)))
    assert (leaf.name, leaf.values, leaf.wavelengths) == (
        "leaf.001",
        (1, None, 0.75),
        (350, 351.5, 353),
    )
    assert (leaf.attributes, leaf.notes) == ({"comment": "café"}, ())


@pytest.mark.parametrize(
    ("median", "changes", "holds"),
    [
        (1.75, {}, ""),
        (2, {}, "counts"),
        (2, {"white": [4, 4, 4], "was_taken": 0}, "counts"),
        (1, {"quantity": 0}, "raw counts"),
        (1, {"quantity": 2}, "radiance"),
        (1, {"quantity": 3}, "other values"),
    ],
)
def test_what_an_asd_file_without_a_reference_holds(write, median, changes, holds):
    [leaf] = read_library(write("leaf.ASD", asd([0.5, median, 900], **changes)))
    assert (leaf.name, leaf.values, len(leaf.notes)) == ("leaf", (0.5, median, 900), bool(holds))
    assert not holds or leaf.notes[0].endswith(f"it holds {holds}, not reflectance.")


ECOSTRESS = "Name: oak\nX Units: Wavenumber (cm-1)\nY Units: Reflectance\n"
REGIONS = "; Number of ROIs: 1\n; ROI name: a\n; ROI npts: 1\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        *(
            ("x.asd", asd([1, 2], **{key: value}), "x.asd is damaged")
            for key, value in (("first", 0), ("first", 1e5), ("step", 0), ("step", 1e3))
        ),
        ("x.asd", b"XYZ" + asd([1, 2])[3:], "not an ASD file"),
        ("x.sig", "name= a\n", "not a file of an SVC spectrometer"),
        ("x.sig", "a= b\ndata=\n\n1 2 3\n", "Line 4 of x.sig does not hold 4 numbers"),
        ("x.sig", "data=\n1 2 3 x\n", "Line 2 of"),
        ("x.sig", "data=\n", "x.sig holds no values"),
        ("x.sig", "data=\n400 2 3 4\n", "holds no spectrum with values"),
        ("x.sed", "Channels: 2\n", "Spectral Evolution spectrometer"),
        ("x.sed", "Channels: 2\nData:\nWvl\tReflect.\n400 1\n", "has 1 of its 2 channels"),
        ("x.sed", "Data:\nWvl\tDN (Target)\n400 1\n", "has no reflectance, nor a reference"),
        ("x.txt", ECOSTRESS, "x.txt holds no values"),
        ("x.txt", REGIONS + "; X Y\n1 2\n", "lists pixels without their values"),
        ("x.csv", REGIONS + "; X B1 B2 B3\n1 2\n", "does not have the pixels"),
        ("x.sli", "", "x.sli has no header. Put x.hdr beside it"),
        ("x.xls", "", "Save it as .xlsx or CSV"),
        ("x.ods", "", "Save it as .xlsx or CSV"),
        ("x.xlsm", "", "damaged or truncated"),
        ("x.geojson", "[]", "damaged or not GeoJSON"),
        ("x.geojson", '{"features": []}', "no column of spectra"),
        ("x.geojson", '{"features": [{"properties": {"a": 1}}]}', "no column of spectra"),
        ("x.gpkg", "", "no column of spectra"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_is_refused(write, name, content, message):
    with pytest.raises(HsuError, match=message):
        read_library(write(name, content))


@pytest.mark.parametrize(
    ("titles", "line", "values"),
    [
        ("Chan.#\tWvl\tReflect. [1.0]\tReflect. %", "7 {} 0.9 50", (0.5, 0.5, 0.5)),
        ("nm  Tgt./Ref.", "{} 0,25", (0.25, 0.25, 0.25)),
        ("Wavelength\tDN (Target)\tDN (Ref)", "{0} 100 {0}", (0.25, 0.2, 0.125)),
    ],
)
def test_the_reflectance_of_a_sed_file(write, titles, line, values):
    rows = "\n".join(map(line.format, (400, 500, 800)))
    [leaf] = read_library(write("leaf.sed", f"Channels: 2\nDate: 1:2\nData:\n{titles}\n{rows}"))
    assert (leaf.values, leaf.wavelengths, leaf.attributes) == (
        values,
        (400, 500, 800),
        {"Date": "1:2"},
    )


def test_the_fields_of_a_field_spectrometer_that_become_attributes(write):
    keys = ("Comment", "comm", "instrument", "date", "time", "latitude", "longitude")
    for value, expected in (("a = b", dict.fromkeys(keys, "a = b")), (" , ", {}), ("n/a", {})):
        header = "".join(f"{key}= {value}\n" for key in (*keys, "battery"))
        [leaf] = read_library(write("leaf.sig", f"{header}data=\n400 1 2 3\n500 1 2 4"))
        assert (leaf.attributes, leaf.values) == (expected, (0.03, 0.04))


def test_an_ecostress_file_with_its_attributes_and_notes(write):
    keys = ("Type", "Class", "Subclass", "Genus", "Species", "Particle Size", "Sample No.", "Owner")
    header = "Name:\n12 34\n" + "".join(f"{key}: {key[::-1]}\n" for key in (*keys, "Origin"))
    rest = "X Units: cm-1\nY Units: Emissivity\nNumber of X Values: 3\n2500 3\n2000 4\n"
    [rock] = read_library(write("rock.txt", header + rest))
    assert (rock.name, rock.wavelengths, rock.values) == ("rock", (4000, 5000), (3, 4))
    assert rock.attributes == {key: key[::-1] for key in keys}
    assert "only 2 of the 3 values" in rock.notes[0]
    assert "holds Emissivity, not reflectance" in rock.notes[1]
    [oak] = read_library(write("x.txt", "Name: oak\nSubclass: tree\n0.4 3\n0.5 4\n"))
    assert "an unstated quantity" in oak.notes[0]


def test_regions_of_interest_with_commas(write):
    [pixel] = read_library(write("x.csv", REGIONS + "; X, Y, B1, B2\n 3, 4,0.5,0.25\n"))
    assert (pixel.name, pixel.values) == ("a", (0.5, 0.25))


def record(title, *values):
    return "\n".join([f" splib07a Record=1: {title}", *map(str, values)])


def test_a_usgs_record_takes_the_nearest_bands_of_its_own_instrument(write):
    path = write("a/b/leaf.txt", record("Leaf BECK ASDHRa AREF", 0.1, 0.2))
    write("s_Wavelengths_ASD.txt", record("Wavelengths ASDFR microns", 0.4, 0.5))
    write("s_Bandpass_FR.txt", record("Bandpass ASDFR", 0.01, 0.02))
    write("s_Bandpass_HR.txt", record("Bandpass ASDHR", 0.003, 0.008))
    write("a/s_Wavelengths_long.txt", record("Wavelengths ASD microns", 1.1, 1.2, 1.3))
    [leaf] = read_library(path)
    assert (leaf.wavelengths, leaf.widths) == ((400, 500), (3, 8))
    assert read_library(write("other.txt", record("Leaf", 0.1, 0.2)))[0].widths is None
    write("s_Wavelengths_ASD.txt", record("Wavelengths ASD in microns, edited", 0.45, 0.55))
    assert read_library(path)[0].wavelengths == (450, 550)
    with pytest.raises(HsuError, match="no file beside or above it could be its 2"):
        read_library(write("a/b/c/leaf.txt", path.read_text()))


def test_a_usgs_record_with_rival_wavelengths_is_refused(write):
    for name, last in (("BECK", 0.5), ("NIC4", 0.6)):
        write(f"s_Wavelengths_{name}.txt", record(f"Wavelengths {name} microns", 0.4, last))
    with pytest.raises(HsuError, match="several files"):
        read_library(write("leaf.txt", record("Leaf", 0.1, 0.2)))


def geojson(*rows):
    return json.dumps({"features": [{"properties": row} for row in rows]})


def test_enmap_box_profiles_with_bad_bands_a_scale_and_bands_of_their_own(write):
    first = {
        "x": [2e4, 1e4, 5e3],
        "xUnit": "cm-1",
        "y": [10, 20, 40],
        "bbl": [1, 0, 1],
        "yUnit": "%",
    }
    rows = [
        {"fid": 1, "raw": {"y": [7, 8]}, "profiles": first, "name": "oak", "n": 3},
        None,
        {"profiles": {"y": [0.5, None, 0.25], "yUnit": "%"}, "n": 4},
    ]
    oak, other = read_library(write("x.geojson", geojson(*rows)))
    assert (oak.name, oak.values, oak.wavelengths) == ("oak", (0.1, None, 0.4), (500, 1000, 2000))
    assert (other.name, other.values, other.wavelengths) == ("Spectrum 3", (0.5, None, 0.25), None)
    assert (oak.attributes, other.attributes) == ({"n": "3"}, {"n": "4"})
    assert oak.notes == ("x.geojson: Of its columns of spectra, only 'profiles' was read.",)
    [first] = read_library(write("x.geojson", geojson({"a": {"y": [1, 2]}, "b": {"y": [3, 4]}})))
    assert (first.name, first.values) == ("Spectrum 1", (1, 2))


@pytest.mark.parametrize("profile", [{"x": [400]}, {"y": [[1, 2]]}, {"bbl": [1]}], ids=str)
def test_a_damaged_profile_is_refused(write, profile):
    with pytest.raises(HsuError, match=r"A spectrum in x.geojson is damaged"):
        read_library(write("x.geojson", geojson({"a": {"y": [1, 2]} | profile})))


@pytest.fixture
def sli(tmp_path):
    def written(name="x.sli", **fields):
        stored = np.array([[10, 20, 30, 7], [40, 50, 60, 70]], "f4")[..., None]
        return write_envi(tmp_path / name, stored, **fields)

    return written


def test_an_envi_librarys_gain_nodata_and_bad_bands(sli):
    bands = {"wavelength": [0.4, 0.5, 0.6, 0.7], "fwhm": [0.01] * 4, "bbl": [1, 0, 1, 1]}
    values = {"data_gain_values": 2, "data_offset_values": 3, "data_ignore_value": 7.0000005}
    first, second = read_library(sli("x.odd", byte_order=None, **bands, **values))
    assert (first.values, second.values) == ((23, None, 63, None), (83, None, 123, 143))
    assert (second.name, second.wavelengths, second.widths) == (
        "Spectrum 2",
        (400, 500, 600, 700),
        (10,) * 4,
    )
    assert ["byte order" in note for note in first.notes] == [True]


def test_an_envi_librarys_band_numbers_and_axis_title(sli):
    for numbers, expected in (([1, 2, 5, 9], (1, 2, 5, 9)), ([0, 2, 5, 9], None)):
        first, _ = read_library(sli(wavelength=numbers, wavelength_units="Index"))
        assert (first.bands, first.wavelengths) == (expected, None)
    for scale in (1, 100):
        first, _ = read_library(sli(z_plot_titles=["nm", "%"], reflectance_scale_factor=scale))
        assert first.values == pytest.approx((0.1, 0.2, 0.3, 0.07))


def test_envi_files_that_are_no_library(sli, write, tmp_path, monkeypatch):
    with pytest.raises(HsuError, match="3 names for 2 spectra"):
        read_library(sli(spectra_names=list("abc")))
    with pytest.raises(HsuError, match=r"y.img is an image"):
        read_library(write_envi(tmp_path / "y.img", np.ones((2, 2, 2))))
    with pytest.raises(HsuError, match=r"If it is the class table of x.sli, open that"):
        read_library(write("x.csv", "name,class\na,b"))
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 64)
    assert len(read_library(sli())) == 2
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 63)
    with pytest.raises(HsuError, match="too large for a library"):
        read_library(sli())


@pytest.mark.parametrize(
    ("table", "attributes", "note"),
    [
        ("k\tNames\t\n1\tc\n2\tz\n\n3\ta  b\n", [{"k": "3"}, {"k": "1"}], ""),
        ("spectra_names,1999,2000\na b,1\nc,2,3", [{"1999": "1"}, {"1999": "2", "2000": "3"}], ""),
        ("k\n1\n2", [{"k": "1"}, {"k": "2"}], "taken in order"),
        ("name,k\na b,1\nc,2\nc,3", [{}, {}], "classes were ignored"),
        ("", [{}, {}], "classes were ignored"),
        ("name,400,500,600\na b,1,2,3\nc,1,2,3", [{}, {}], ""),
        ("band,wl\n1,2\n3,4", [{}, {}], ""),
    ],
)
def test_a_class_table_is_matched_by_name_or_else_in_order(sli, write, table, attributes, note):
    write("x.CSV", table)
    library = open_library(sli(spectra_names=["a b", "c"]))
    assert [each.attributes for each in library.spectra] == attributes
    assert [note in each for each in library.notes] == [True] * bool(note)


M = np.array([[0.1, 0.5], [0.2, 0.7], [0.4, 0.6]])


def test_a_matlab_files_spectra_are_found_by_name_and_cut_to_the_selected_bands(tmp_path):
    path = tmp_path / "x.mat"
    for name in ("M", "E", "GT", "endmembers", "W", "spectra"):
        others = {"A": np.ones((2, 2)), "M": np.ones((2, 2501))}
        savemat(path, others | {name: M, "wl": [400, 500, 700], "SlectBands": [1, 3]})
        _, last = read_library(path)
        assert (last.values, last.wavelengths, last.bands) == ((0.5, 0.6), (400, 700), (1, 3))
        assert last.name == "Spectrum 2"
        # The two selected bands would also fit the other side.
        assert last.notes == ("x.mat: Its columns were taken for the spectra.",)
    savemat(path, {"a": M, "b": M})
    with pytest.raises(HsuError, match=r"which matrix of x.mat holds the spectra \(a, b\)"):
        read_library(path)


@pytest.mark.parametrize(
    ("beside", "hints", "lead_of_rows", "count", "note"),
    [
        ({"n": np.array(list("abc"))}, Hints("columns"), 0, 3, ""),
        ({"SlectBands": [1, 4]}, Hints(), 1, 2, "columns"),
        ({"SlectBands": [1, 2, 3]}, Hints(), -2, 2, "columns"),
        ({}, Hints(), 1.1, 3, "rows"),
        ({}, Hints(None, (2,)), -2, 3, "rows"),
        ({}, Hints(None, (3,)), 2, 2, "columns"),
        ({}, Hints("rows", (3,)), 0, 3, "rows"),
        ({}, Hints("columns", (2,)), 0, 2, "columns"),
    ],
)
def test_which_way_a_matrix_lies(tmp_path, monkeypatch, beside, hints, lead_of_rows, count, note):
    monkeypatch.setattr(matlab, "smoothness", lambda values: 2 + lead_of_rows * (len(values) == 2))
    savemat(tmp_path / "x.mat", {"M": M} | beside)
    [table] = matlab.FORMAT.read(tmp_path / "x.mat", hints)
    assert (table.values.shape, table.bands) == ((5 - count, count), None)
    assert table.notes == (f"Its {note} were taken for the spectra.",) * bool(note)


def test_each_sheet_of_a_workbook_gives_its_spectra(tmp_path):
    book = openpyxl.Workbook()
    book.save(path := tmp_path / "x.xlsx")
    with pytest.raises(HsuError, match=r"x.xlsx is empty"):
        read_library(path)
    book.create_sheet("readme").append(["Measured in May"])
    book.save(path)
    with pytest.raises(HsuError, match="no table of numbers"):
        read_library(path)
    for title, name in (("oak", "value"), ("soils", "sand")):
        sheet = book.create_sheet(title)
        for row in (["wl", name], [400, 0.1], [500, 0.2]):
            sheet.append(row)
    book.save(path)
    library = open_library(path)
    found = {each.name: each.attributes for each in library.spectra}
    assert found == {"oak": {"sheet": "oak"}, "sand": {"sheet": "soils"}}
    assert ["The sheet 'readme' was passed over" in note for note in library.notes] == [True]


def test_which_files_of_a_folder_may_be_libraries(write):
    libraries = "a.asd a.001 a.sig a.sed a.txt a.TSV a.asc a.mat a.gpkg a.hdr a.csv b.SLI c.lib"
    others = "a.png b.hdr b.csv c.csv d.sli.hdr a.Ancillary.txt errorbars_for_a.txt"
    paths = {name: write(name, "") for name in f"{libraries} {others} a_bandpass_b.txt".split()}
    paths["usgs"] = write("s_Wavenumber_N.txt", record("Wavenumber", 1))
    found = [name for name, path in paths.items() if may_be_library(path)]
    assert found == [*libraries.split(), "a_bandpass_b.txt"]


def test_a_folder_is_read_in_natural_order_without_hidden_files(write, tmp_path, monkeypatch):
    with pytest.raises(HsuError, match=r"holds no spectra. Choose another folder"):
        read_library(tmp_path)
    write("bad.sig", "")
    with pytest.raises(HsuError, match=r"holds no spectra. bad.sig is cut short"):
        read_library(tmp_path)
    for name in ("s10.csv", "s2.csv", "t/u/s1.csv", ".old/s3.csv", "~$s4.csv"):
        write(name, "wl,class\n400,0.1\n500,0.2\n600,-99")
    library = open_library(tmp_path)
    origins = [{"file": "s2.csv"}, {"file": "s10.csv"}, {"file": "s1.csv", "folder": "u"}]
    assert ([each.attributes for each in library.spectra], library.layout) == (
        origins,
        "a folder of 3 files",
    )
    assert library.notes[1:] == ("The value -99 was taken as missing.",)
    assert read_library(tmp_path / "s2.csv")[0].notes[0] == (
        "s2.csv: one spectrum (class) on 3 bands from 400 to 600 nm, read as a text table with a "
        "spectrum in each column."
    )
    monkeypatch.setattr(limits, "MAX_MEMBERS", 3)
    with pytest.raises(HsuError, match="over the limit of 3 files"):
        read_library(tmp_path)
