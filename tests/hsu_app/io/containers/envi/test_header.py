"""The text of an ENVI header, and what it says of the bands."""

import numpy as np
import pytest

from hsu_app import HsuError
from hsu_app.io.containers.envi.bands import band_fields
from hsu_app.io.containers.envi.header import Header, read_header


@pytest.fixture
def parse(tmp_path):
    def parsed(text):
        (tmp_path / "x.hdr").write_text(text)
        return read_header(tmp_path / "x.hdr")

    return parsed


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("Data__Type= 4 ; float\nb = 'x y'\nc =\n; d = 1\n#e = 2", {"data type": "4", "b": "x y"}),
        ("a =\n { 1,\n ; no } brace\n 2 }\nb = 34", {"a": "1,\n 2", "b": "34"}),
        ("a = {x {y} lines = 2}\nb = {}", {"a": "x {y} lines = 2"}),
        ("a = {x {y}\nb = {1}\nc = 2", {"a": "x {y", "b": "1", "c": "2"}),
        ("a = 1\na = 2\ninterleave = bil\ninterleave = BIL", {"a": "2", "interleave": "bil"}),
    ],
)
def test_fields_lose_their_braces_quotes_and_comments(parse, text, fields):
    assert parse(f"; a note\n\nenvi\n{text}").fields == fields


def test_a_field_that_decides_the_pixels_is_never_contradicted_or_swallowed(parse):
    vital = "samples,lines,bands,header offset,data type,interleave,byte order,data ignore value"
    for key in (*vital.split(","), "reflectance scale factor", "map info", "bbl"):
        with pytest.raises(HsuError, match=f"In x.hdr, '{key}' is given twice.*Correct the header"):
            parse(f"ENVI\n{key} = 1\n{key} = 2\n")
    for rest in ("lines = {1}", "wavelength = {1}", "fwhm = {1}", "b = 1"):
        with pytest.raises(HsuError, match="brace after 'a' is never closed"):
            parse(f"ENVI\na = {{x\n{rest}\n")


@pytest.mark.parametrize(
    ("text", "message"), [("x 1\nnrows 5", "is an ESRI header"), ("x\nENVI", "is not an ENVI")]
)
def test_other_headers_are_refused_by_name(parse, text, message):
    with pytest.raises(HsuError, match=f"x.hdr {message}"):
        parse(text)


def test_numbers_and_counts():
    header = Header(
        "x", {"a": "0,125", "b": "3.0", "c": "10,000", "d": "-1", "e": "0", "f": "5e18"}
    )
    assert [header.number(key) for key in "adz"] == [0.125, -1, None]
    assert [header.integer(key, 7) for key in "bez"] == [3, 0, 7]
    refusals = {"a": "not a count", "d": "'d = -1' is not a count", "f": "not a count"}
    refusals |= {"c": "'c = 10,000' is not a plain number", "z": "x does not state 'z'"}
    for key, message in refusals.items():
        with pytest.raises(HsuError, match=message):
            header.integer(key)


def test_a_list_may_end_in_a_comma():
    header = Header("x", {"a": "dry\n soil, , b,", "b": "c, d"})
    assert [header.items(key) for key in "abz"] == [["dry soil", "", "b"], ["c", "d"], []]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("400.5, 410,", [400.5, 410]),
        ("400;\n410", [400, 410]),
        ("400,5, 410", [400.5, 410]),
        ("400,5;410,25", [400.5, 410.25]),
        ("400,5,410,25", [400.5, 410.25]),
        ("1,0,0,0", [1, 0]),
        ("1,0,0,1", None),
        ("90,95,100,105", None),
        ("400.1,5,410,2", None),
        ("400,5,410", None),
        ("a, b", None),
    ],
)
def test_commas_in_a_list_are_resolved_by_the_number_of_bands(text, expected):
    header = Header("x", {"k": text})
    values = header.per_band("k", 2)
    assert (None if values is None else values.tolist()) == expected
    assert header.warnings == (
        [] if expected else ["'k' does not hold 2 numbers, so it was ignored."]
    )


def described(fields, **known):
    """What a header with these fields says of three bands, in plain values, and its warnings."""
    header = Header("x.hdr", fields)
    found = band_fields(header, 3, **known)
    return {key: np.asarray(v).tolist() for key, v in found.items()}, " ".join(header.warnings)


USUAL = {
    "wavelength": "0.4, 0.5, 0.7",
    "wavelength units": "um",
    "fwhm": "0.01, 0.02, 0.03",
    "bbl": "1, 1.0, 0",
    "data ignore value": "-99",
    "band names": "a, b, c",
}
READ = {
    "wavelengths": [400, 500, 700],
    "fwhm": [10, 20, 30],
    "bad_bands": [2],
    "band_names": ["a", "b", "c"],
    "nodata": [-99],
    "gain": 1,
    "offset": 0,
}


def test_the_usual_keys_need_no_warning_and_outrank_other_spellings():
    assert described(USUAL) == (READ, "")
    assert described({"wl": "1.1, 1.2, 1.3", "nodata": "5"} | USUAL) == (READ, "")


@pytest.mark.parametrize(
    ("usual", "spellings"),
    [
        ("wavelength", "wavelengths|wave length um|band centers|central wavelength|wl|wvl|lambda"),
        ("fwhm", "fwhms|fwhm nm|bandwidth|band widths"),
        ("wavelength units", "wavelength unit|wavelengthunits"),
        ("bbl", "bad band list|badbandslist"),
        ("data ignore value", "nodata|no data value|fillvalue|ignore value|missing value"),
    ],
)
def test_other_spellings_are_read_with_a_warning(usual, spellings):
    for other in spellings.split("|"):
        fields = {other if key == usual else key: value for key, value in USUAL.items()}
        assert described(fields) == (READ, f"'{other}' in x.hdr was taken to mean '{usual}'.")


@pytest.mark.parametrize(("text", "nodata"), [("-5, -5, -5", [-5]), ("1, 2, 3", []), ("no", [])])
def test_nodata_under_another_name_must_be_one_number(text, nodata):
    found, warning = described({"nodata": text})
    assert (found["nodata"], "not understood" in warning) == (nodata, not nodata)


def test_wavelengths_from_names_and_widths_in_micrometres():
    found, warning = described({"band names": "400 nm, 0.5 um, 700 nm", "fwhm um": ".01, .02, .03"})
    assert (found["wavelengths"], found["fwhm"], warning) == ([400, 500, 700], [10, 20, 30], "")
    found, warning = described({"band names": "R400, R500, R700"})
    assert found["wavelengths"] == [400, 500, 700]
    assert "numbers in the band names" in warning
    assert described({"band names": "a, b"})[0]["band_names"] == ["", "", ""]
    assert described(USUAL | {"fwhm um": "0.1, 0.1, 0.1"})[0] == READ


@pytest.mark.parametrize(
    ("keys", "known_by"),
    [
        ("my wavelengths|wavenumber|lambda list|sensor wvl", "wavelength"),
        ("wavelength fwhm|my band width", "fwhm"),
        ("scale|gains|scaling factor|add offset|multiplier", "reflectance scale factor"),
        ("my nodata|ignore|background value|a fill value", "data ignore value"),
        ("bad bands|good wavelengths|goodband", "bbl"),
    ],
)
def test_a_key_that_seems_to_matter_is_reported_unless_that_is_known(keys, known_by):
    full = USUAL | {"reflectance scale factor": "100"}
    lacking = {key: value for key, value in full.items() if key != known_by}
    for key in keys.split("|"):
        assert f"'{key}' in x.hdr was not understood" in described(lacking | {key: "x"})[1]
        assert described(full | {key: "x"})[1] == ""


def test_other_keys_are_reported_only_if_they_may_hold_the_missing_wavelengths():
    listed = "400, 500, 700"
    assert "'centri' in" in described({"statistics mean": listed, "centri": listed})[1]
    for key in ("statistics mean", "solar irradiance", "correction factors", "smoothing factors"):
        assert described({key: listed, "a": "1, 5, 2", "b": "text", "my fwhm": "x"})[1] == ""
    assert described(USUAL | {"centri": listed})[1] == ""
    assert described({"scale": "x", "ignore": "x"}, is_scaled=True, has_nodata=True)[1] == ""


@pytest.mark.parametrize(
    ("gains", "offsets", "scale", "gain", "offset", "cause"),
    [
        ("2, 3, 4", "5", "", [2, 3, 4], 5, ""),
        ("2", "1 2 3", "4", 0.5, [0.25, 0.5, 0.75], ""),
        ("", "", "1", 1, 0, ""),
        ("0.01", "3", "100", 0.01, 3, "applied once"),
        ("2", "3", "0", 2, 3, "factor of 0 was ignored"),
        ("2", "3", "1e30", 2, 3, "factor of 1e+30 was ignored"),
    ],
)
def test_gains_and_offsets_are_divided_by_the_scale(gains, offsets, scale, gain, offset, cause):
    fields = {"data gain values": gains, "data offset values": offsets}
    fields["reflectance scale factor"] = scale
    found, warning = described({key: value for key, value in fields.items() if value})
    assert (found["gain"], found["offset"], bool(warning)) == (gain, offset, bool(cause))
    assert cause in warning


def test_gains_to_reflectance_outrank_those_to_radiance():
    fields = {"data gain values": "2", "data offset values": "3"}
    fields |= {"data reflectance gain values": "5", "data reflectance offset values": "7"}
    found, _ = described(fields)
    assert (found["gain"], found["offset"]) == (5, 7)


@pytest.mark.parametrize("gains", ["1.5, 2.5", "1, nan, 2"])
def test_unusable_gains_are_refused(gains):
    with pytest.raises(HsuError, match=r"'data gain values' does not hold .* of the 3 bands"):
        described({"data gain values": gains})
